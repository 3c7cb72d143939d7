// Stores of format 1: reading them as they are, migrating them, and keeping the first release out afterwards.

#include "actors/persistence/stores/sql/value_text.hpp"
#include "tests/stores/site.hpp"

#include <weft/store.hpp>

#include <sstream>
#include <thread>

namespace stores {
namespace {

DocumentName ship() { return DocumentName::stored("depot", "ship", ""); }

std::int64_t format_of(const Site& site) { return site.sql("SELECT format FROM weft_store"); }

std::string payloads_of(Store& store, const DocumentName& stream) {
  std::string payloads;
  for (const EventRow& event : events_of(store, stream)) payloads += to_text(event.payload) + " ";
  return payloads;
}

/// A connection that issues the statements of the first release.
class FirstRelease {
 public:
  explicit FirstRelease(const Site& site) : database_(site.connect()) {}

  /// Starts a transaction, and returns the format that it finds. The first release goes on only if that is 1.
  std::int64_t begin() {
    database_->begin(Database::Access::write);
    database_->write("INSERT INTO weft_spaces (space) SELECT * FROM unnest($1) ON CONFLICT DO NOTHING",
                     {main_space});
    database_->write(R"(SELECT space, head, folded, log_bytes, document_bytes FROM weft_spaces
                        WHERE space = ANY($1) ORDER BY space FOR UPDATE)",
                     {main_space});
    return database_->integer("SELECT format, last_session, first_session FROM weft_store");
  }

  /// Ids fall as the payloads rise, so that an order by id would show.
  void send(const DocumentName& stream, std::uint64_t payload) {
    database_->query(
        R"(INSERT INTO weft_events (space, id, owner, event, payload, label)
                        VALUES ($1, $2, $3, $4, $5, '') ON CONFLICT (event) DO NOTHING)",
        {stream.space(), stream.id(), stream.user(), EventId{0, ~payload}.str(), std::to_string(payload)},
        nullptr);
  }

  /// What it does first to load, follow or fold a space.
  void read_log() { database_->integer("SELECT sequence, commits FROM weft_log WHERE space = 'main'"); }

  void commit() { database_->commit(); }

 private:
  std::unique_ptr<Database> database_;
};

TEST_CASE("a migration keeps everything, and old events wait in their order") {
  const Site site(each_durable_kind());
  site.restore_format(1);
  FirstRelease old(site);
  REQUIRE(old.begin() == 1);
  old.send(ship(), 20);
  old.send(doc("inbox", "ann"), 30);
  old.send(ship(), 40);
  old.commit();
  const std::string before = exported(site);

  const auto store = site.open();
  CHECK(format_of(site) == 2);
  CHECK(payloads_of(*store, ship()) == "8 20 40 ");
  CHECK(payloads_of(*store, doc("inbox", "ann")) == "30 ");
  CHECK(store->last_place("depot") == Place{4});
  CHECK(store->last_place("main") == Place{3});
  const EventRow first = events_of(*store, ship()).at(0);
  CHECK(first.label == LabelSet(Label{"private"}));
  CHECK(first.sender == SessionId{});
  CHECK_FALSE(first.reserved);
  CHECK(first.standing.due == due_at_once);
  CHECK(store->now() - first.sent < std::chrono::minutes(10));

  const std::string after = exported(site);
  std::istringstream lines(before);
  for (std::string line; std::getline(lines, line);) {
    // A migration may add members at the end of a record. The first line counts the sessions.
    line.pop_back();
    if (!line.starts_with(R"({"kind":"weft")")) CHECK(doctest::String(after.c_str()) == says(line.c_str()));
  }

  // Format 1 allowed neither a second event with one id, nor one place in two spaces.
  Group group;
  group.added_events = {event_at(doc("inbox"), 4)};
  group.added_events[0].id = first.id;
  commit(*store, group);
  CHECK(check_store(site.url).undelivered_events == 5);
}

void look_at_format_1(const Site& site) {
  const std::string file = read_file(site.url);

  require_store(site.url);
  CHECK(read_store(site.url, "greeting@user", "ann") == Json("Ann owes 8"));
  CHECK(list_store(site.url).size() == 5);
  CHECK(check_store(site.url).receipts == 1);
  CHECK(doctest::String(exported(site).c_str()) == says(R"("id":"ship","place":1,)"));
  for (const auto& stream : {std::optional<Address>(), std::optional<Address>("depot:ship")}) {
    const std::vector<StoredEvent> events = listed_events(site, stream);
    REQUIRE(events.size() == 1);
    CHECK(events[0].payload == 8);
    CHECK(events[0].state == StoredEvent::State::waiting);
    CHECK(events[0].age == Duration{});
  }

  CHECK(format_of(site) == 1);
  CHECK(site.sql("SELECT last_session FROM weft_store") == 2);
  CHECK(read_file(site.url) == file);
}

TEST_CASE("looking at a store of format 1 changes nothing, and works on a read-only one") {
  Site site(each_durable_kind());
  site.restore_format(1);
  look_at_format_1(site);
  site.make_read_only();
  CHECK_THROWS_WITH_AS((void)site.open(), says("is read-only"), Error);
  look_at_format_1(site);
}

TEST_CASE("compacting migrates a store") {
  const Site site(each_durable_kind());
  site.restore_format(1);
  compact_store(site.url);
  CHECK(format_of(site) == 2);
  CHECK(check_store(site.url).undelivered_events == 1);
}

TEST_CASE("an import migrates a store only if it succeeds") {
  const Site site(each_durable_kind());
  site.restore_format(1);
  const std::string backup = exported(site);
  CHECK_THROWS_WITH_AS(import_text(site, backup), says("already holds data"), Error);
  for (const std::string table : {"documents", "log", "spaces", "observations", "receipts", "events"})
    site.sql("DELETE FROM weft_" + table);
  CHECK_THROWS_WITH_AS(import_text(site, backup + "{}"), says("line 13"), Error);
  CHECK(format_of(site) == 1);
  import_text(site, backup);
  CHECK(format_of(site) == 2);
  CHECK(check_store(site.url).undelivered_events == 1);
}

TEST_CASE("a migration that fails leaves format 1 whole") {
  const Site site(each_durable_kind());
  site.restore_format(1);
  const std::string before = exported(site);
  // This stops the migration after its first step.
  site.sql("ALTER TABLE weft_receipts ADD payload text");
  CHECK_THROWS_AS((void)site.open(), Error);
  CHECK(format_of(site) == 1);
  CHECK(exported(site) == before);
  site.sql("ALTER TABLE weft_receipts RENAME payload TO spare");
  CHECK(payloads_of(*site.open(), ship()) == "8 ");
}

TEST_CASE("connections that open a store of format 1 at once migrate it once") {
  const Site site(each_durable_kind());
  site.restore_format(1);
  std::vector<std::string> found(6);
  {
    std::vector<std::jthread> threads;
    threads.reserve(found.size());
    for (std::string& payloads : found)
      threads.emplace_back([&] { CHECK_NOTHROW(payloads = payloads_of(*site.open(), ship())); });
  }
  CHECK(found == std::vector<std::string>(6, "8 "));
  CHECK(site.sql("SELECT last_session FROM weft_store") == 8);
}

TEST_CASE("a migration takes in the first release's open transaction, whose next one finds the new format") {
  const Site site(each_durable_kind());
  site.restore_format(1);
  FirstRelease old(site);
  REQUIRE(old.begin() == 1);
  {
    const std::jthread opener([&] { CHECK_NOTHROW((void)site.open()); });
    if (site.kind == Kind::postgres) site.await_lock_waiters(1);
    old.send(ship(), 20);
    old.commit();
  }
  CHECK(payloads_of(*site.open(), ship()) == "8 20 ");
  CHECK(site.open()->last_place("depot") == Place{2});
  CHECK(old.begin() == 2);
  CHECK_THROWS_AS(old.send(ship(), 30), Error);
}

TEST_CASE("once a store is migrated, the first release can neither fold nor load a space") {
  const Site site(each_durable_kind());
  site.restore_format(1);
  FirstRelease old(site);
  old.read_log();
  (void)site.open();
  CHECK_THROWS_AS(old.read_log(), Error);
}

TEST_CASE("a long log of format 1 is folded a slice at a time, and a damaged space stops no migration") {
  const Site site(each_durable_kind());
  site.restore_format(1);
  const std::string text(100'000, 'x');
  for (int entry = 5; entry < 45; ++entry) {
    site.sql("INSERT INTO weft_log VALUES ('main', " + std::to_string(entry) + R"(, '[[["set","d)" +
             std::to_string(entry) + R"(","","",{},")" + text + R"("]]]'))");
  }
  site.sql("UPDATE weft_spaces SET head = 44");
  site.sql("INSERT INTO weft_spaces VALUES ('bad', 1, 0, 0, 0)");
  site.sql("INSERT INTO weft_log VALUES ('bad', 1, '[')");
  const auto store = site.open();
  CHECK_THROWS_WITH_AS(store->load("bad", "ann"), says("is corrupt"), Error);

  const std::size_t documents = store->load("main", "ann").documents.size();
  append(*store, 44, {set(doc("cart"), "/qty", "3")});
  CHECK(site.sql("SELECT folded FROM weft_spaces WHERE space = 'main'") < 15);
  for (std::uint64_t head = 45; head < 60; ++head) append(*store, head, {set(doc("cart"), "/qty", "4")});
  CHECK(site.sql("SELECT folded FROM weft_spaces WHERE space = 'main'") >= 42);
  CHECK(store->load("main", "ann").documents.size() == documents);
  CHECK(loaded(*store, doc("d5")) == '"' + text + '"');
}

#ifdef WEFT_POSTGRES

TEST_CASE(
    "PostgreSQL: a transaction of the first release that begins during a migration finds the new format") {
  const Site site(Kind::postgres);
  site.restore_format(1);
  // A reader of the events holds the migration up half way.
  const auto reader = site.connect();
  reader->begin(Database::Access::read);
  reader->integer("SELECT count(*) FROM weft_events");
  const std::jthread opener([&] { CHECK_NOTHROW((void)site.open()); });
  site.await_lock_waiters(1);
  const std::jthread old([&] { CHECK(FirstRelease(site).begin() == 2); });
  site.await_lock_waiters(2);
  reader->commit();
}

TEST_CASE("PostgreSQL: an export that begins during a migration finds the new format, and everything in it") {
  const Site site(Kind::postgres);
  site.restore_format(1);
  const auto reader = site.connect();
  const auto holder = site.connect();
  reader->integer("SELECT 1");
  holder->integer("BEGIN");
  holder->integer("SELECT count(*) FROM weft_events");
  const std::jthread opener([&] { CHECK_NOTHROW((void)site.open()); });
  site.await_lock_waiters(1);
  const std::jthread exporter([&] {
    reader->begin(Database::Access::read);
    CHECK(reader->integer("SELECT format FROM weft_store") == 2);
    CHECK(reader->integer("SELECT count(*) FROM weft_events") == 1);
  });
  site.await_lock_waiters(2);
  holder->commit();
}

TEST_CASE("PostgreSQL: a role that could use a store of format 1 can use the tables that a migration adds") {
  const Site site(Kind::postgres);
  site.restore_format(1);
  site.sql("CREATE ROLE \"shop clerk\"");
  site.sql("GRANT SELECT, INSERT ON weft_documents TO \"shop clerk\"");
  (void)site.open();
  CHECK(site.sql("SELECT 1 WHERE has_table_privilege('shop clerk', 'weft_patches', 'INSERT')") == 1);
  CHECK(site.sql("SELECT 1 WHERE has_table_privilege('shop clerk', 'weft_patches', 'DELETE')") == 0);
}

#endif

}  // namespace
}  // namespace stores
