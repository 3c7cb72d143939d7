// Each way in which a durable store can be wrong gets its own error, and nothing is overwritten.

#include "actors/persistence/stores/sql/sql_store.hpp"
#include "actors/persistence/stores/sql/value_text.hpp"
#include "tests/stores/site.hpp"

#include <weft/store.hpp>

#include <fstream>
#include <sstream>
#include <thread>

namespace stores {
namespace {

doctest::String opening(const std::string& url) {
  return error_of([&] { open_store({url, {}}); }).c_str();
}
doctest::String checking(const Site& site) {
  return error_of([&] { check_store(site.url); }).c_str();
}

std::vector<LoggedOperation> large_write() {
  return {set(doc("a"), "", '"' + std::string(200'000, 'x') + '"')};
}

TEST_CASE("text that is not quite JSON is refused") {
  for (const std::string& text :
       {std::string(R"({"a":1,"a":2})"), std::string("1e999"), std::string("1\0", 2), std::string("\"\xff\""),
        std::string("[1"), std::string(100'000, '[')}) {
    CHECK(error_of([&] { parse_value(text); }, ErrorCode::bad_value) != "no error");
  }
}

TEST_CASE("a URL that is mistyped or malformed is no file name, and its password is not shown") {
  for (const char* url :
       {"mysql://me:hunter2@/db", "postgresql:/me:hunter2@/db", "sqlite:app.db", "file:app.db",
        ":memory:", "", "host=/nowhere password=hunter2", "postgresql://me:hunter2%zz@/db?host=/nowhere",
        "postgresql://me:a@hunter2@/db?host=/nowhere", "postgresql://me:hunter2/a@/db?host=/nowhere",
        "postgresql://me:hunter2/db?host=/nowhere", "postgresql:///db?host=/nowhere&password=a&hunter2"}) {
    CAPTURE(url);
    const std::string error = opening(url).c_str();
    CHECK(error != "no error");
    CHECK(error.find("hunter2") == std::string::npos);
    CHECK_FALSE(std::filesystem::exists(url));
  }
}

TEST_CASE("a newer format is refused, at the start and by a connection that is already open") {
  const Site site(each_durable_kind());
  const auto store = site.open();
  site.sql("UPDATE weft_store SET format = 3");
  CHECK(opening(site.url) == says("has the newer format 3"));
  CHECK(checking(site) == says("has the newer format 3"));
  CHECK_THROWS_WITH_AS(store->begin(main_space), says("has the newer format 3"), Error);
  CHECK(site.sql("SELECT last_session FROM weft_store") == 1);
}

TEST_CASE("a database with someone else's tables is left alone") {
  const Site site(each_durable_kind());
  site.sql("CREATE TABLE weft_log (threads bigint)");
  const std::string before = read_file(site.url);
  CHECK(opening(site.url) == says("is not a weft store"));
  CHECK(site.connect()->tables() == std::vector<std::string>{"weft_log"});
  CHECK(read_file(site.url) == before);
}

TEST_CASE("damaged rows are reported as corruption") {
  const Kind kind = each_durable_kind();
  for (const char* damage :
       {"UPDATE weft_log SET entry = '[[[\"set\"'", "UPDATE weft_log SET entry = '[[[\"set\",1]]]'",
        R"(UPDATE weft_log SET entry = '[[["set","a","","/x/y",{},1]]]')", "DELETE FROM weft_log",
        "UPDATE weft_documents SET value = '{'", "UPDATE weft_documents SET labels = '{\"stamp\":3}'",
        "DELETE FROM weft_spaces", "DROP TABLE weft_documents"}) {
    CAPTURE(damage);
    const Site site(kind);
    const auto store = site.open();
    append(*store, 0, {set(doc("a"), "/x", "1")});
    compact_store(site.url);
    append(*store, 1, {set(doc("a"), "/y", "2")});
    CHECK(checking(site) == "no error");
    site.sql(damage);
    CHECK(checking(site) == says("is corrupt"));
    std::ostringstream backup;
    CHECK_THROWS_WITH_AS(export_store(site.url, backup), says("is corrupt"), Error);
    CHECK_THROWS_WITH_AS(store->load("main", "ann"), says("is corrupt"), Error);
  }
}

TEST_CASE("damaged events are reported as corruption") {
  const Kind kind = each_durable_kind();
  for (const char* damage :
       {"UPDATE weft_events SET payload = '{'", "UPDATE weft_events SET event = 'x'",
        "UPDATE weft_events SET due = -1", "UPDATE weft_events SET due = 9223372036854775807",
        R"(UPDATE weft_events SET error = '["thrown","","","",""]')", "UPDATE weft_spaces SET last_place = 0",
        "DELETE FROM weft_spaces"}) {
    CAPTURE(damage);
    const Site site(kind);
    Group group;
    group.added_events = {event_at(doc("s"), 1)};
    commit(*site.open(), group);
    CHECK(checking(site) == "no error");
    site.sql(damage);
    CHECK(checking(site) == says("is corrupt"));
  }
}

TEST_CASE("a store whose lock is held is unavailable after a while, and then carries on" *
          doctest::test_suite("slow")) {
  const Site site(each_durable_kind());
  const auto holder = site.open();
  const auto waiter = site.open();
  holder->begin(main_space);
  CHECK_THROWS_AS(waiter->begin(main_space), StoreUnavailable);
  CHECK(waiter->load("main", "ann").documents.empty());
  holder->rollback();
  append(*waiter, 0, {set(doc("a"), "", "1")});
  CHECK(loaded(*holder, doc("a")) == "1");
}

TEST_CASE("SQLite: a file of another kind is left alone") {
  const Site site(Kind::sqlite);
  for (const std::string& text : {std::string("x"), std::string("notes\n"), std::string(10'000, 'x')}) {
    std::ofstream(site.url) << text;
    CHECK(opening(site.url) == says("is not a weft store"));
    CHECK(read_file(site.url) == text);
  }
  CHECK(opening(site.folder) == says("is not a regular file"));
  CHECK(opening(site.folder / "no" / "store.db") == says("No such file or directory"));
}

TEST_CASE("SQLite: a damaged file is reported, and left as it is") {
  const Site site(Kind::sqlite);
  append(*site.open(), 0, large_write());
  SUBCASE("overwritten") { overwrite(site.url, 4096, std::string(40'000, 'x')); }
  SUBCASE("cut short") { std::filesystem::resize_file(site.url, 20'000); }
  const std::string before = read_file(site.url);
  CHECK(opening(site.url) == says("is corrupt"));
  CHECK(checking(site) == says("is corrupt"));
  CHECK(read_file(site.url) == before);
}

TEST_CASE("a read-only store can be looked at, and says so to a writer") {
  Site site(each_durable_kind());
  append(*site.open(), 0, {set(doc("a"), "", "1")});
  site.make_read_only();
  CHECK(opening(site.url) == says("is read-only"));
  CHECK(list_store(site.url).size() == 1);
  CHECK(read_store(site.url, "a") == Json(1));
  CHECK(checking(site) == "no error");
}

TEST_CASE("a full disk fails the whole group, and the store works again once there is room") {
  const Site site(each_durable_kind());
  std::unique_ptr<Database> owned = open_database(site.url, IfMissing::create, Intent::write);
  Database& database = *owned;
  const auto store =
      open_sql_store(std::move(owned), {.url = site.url, .receipt_lifetime = std::chrono::hours(1)});
  append(*store, 0, {set(doc("a"), "", "1")});
  const bool sqlite = site.kind == Kind::sqlite;
  if (sqlite) {
    database.integer("PRAGMA max_page_count = 40");
  } else {
    site.sql("CREATE FUNCTION fill() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE disk_full; END'");
    site.sql("CREATE TRIGGER fill BEFORE INSERT ON weft_receipts EXECUTE FUNCTION fill()");
  }
  Group group;
  group.entries.push_back({"main", {Sequence{2}, {set(doc("a"), "", "2")}}});
  group.receipts.push_back({"main", {1, 1}, Value::string(std::string(200'000, 'x'))});
  CHECK_THROWS_WITH_AS(commit(*store, group), says("the disk is full"), Error);
  CHECK(loaded(*store, doc("a")) == "1");
  CHECK(receipt_of(*store, {1, 1}) == "none");

  database.integer(sqlite ? "PRAGMA max_page_count = 10000" : "DROP TRIGGER fill ON weft_receipts");
  commit(*store, group);
  CHECK(loaded(*site.open(), doc("a")) == "2");
}

TEST_CASE("SQLite: nothing is confirmed into a file that has been deleted") {
  const Site site(Kind::sqlite);
  const auto store = site.open();
  std::filesystem::remove(site.url);
  CHECK_THROWS_WITH_AS(append(*store, 0, large_write()), says("moved or deleted"), Error);
}

#ifdef WEFT_POSTGRES

void drop_connections(const Site& site) {
  site.sql(R"(SELECT count(pg_terminate_backend(pid, 10000)) FROM pg_stat_activity
              WHERE application_name = current_setting('application_name') AND pid <> pg_backend_pid())");
}

TEST_CASE("PostgreSQL: a server that cannot be used is named, and the password is not") {
  const Site site(Kind::postgres);
  const std::string absent = opening("postgresql://me:hunter2@/shop?host=" + site.folder.string()).c_str();
  CHECK(absent.find("\"shop\" cannot be reached") != std::string::npos);
  const std::string refused = opening(site.url + "&user=nobody&password=hunter2").c_str();
  CHECK(refused.find("role \"nobody\" does not exist") != std::string::npos);
  CHECK((absent + refused).find("hunter2") == std::string::npos);
}

TEST_CASE("PostgreSQL: a dropped connection loses its transaction, keeps its session, and misses no commit") {
  const Site site(Kind::postgres);
  const auto store = site.open();
  const SessionId session = store->session();
  await_news(*store);
  store->begin(main_space);
  drop_connections(site);
  Group group;
  group.number = GroupNumber{1};
  group.entries.push_back({"main", {Sequence{1}, {set(doc("a"), "", "1")}}});
  CHECK_THROWS_AS(store->commit(group), StoreUnavailable);

  append(*site.open(), 0, {set(doc("a"), "", "2")});
  CHECK_FALSE(store->landed(group.number));
  await_news(*store);
  CHECK(loaded(*store, doc("a")) == "2");
  CHECK(store->session() == session);

  drop_connections(site);
  CHECK_THROWS_AS(await_news(*store), StoreUnavailable);
  await_news(*store);
}

TEST_CASE("PostgreSQL: a watcher whose connection is dropped misses no change") {
  const Site site(Kind::postgres);
  append(*site.open(), 0, {set(doc("a"), "", "1")});
  std::vector<Json> seen;
  watch_store(site.url, "a", [&](const std::optional<Json>& value) {
    seen.push_back(value.value());
    if (seen.size() == 3) return false;
    drop_connections(site);
    append(*site.open(), seen.size(), {set(doc("a"), "", std::to_string(seen.size() + 1))});
    return true;
  });
  CHECK(Json(seen) == Json{1, 2, 3});
}

TEST_CASE("PostgreSQL: landed waits for a commit that is still on its way") {
  const Site site(Kind::postgres);
  const auto store = site.open();
  const auto earlier_connection = site.connect();
  earlier_connection->begin(Database::Access::write);
  earlier_connection->integer("INSERT INTO weft_groups VALUES (1, 1, 1, 9e18)");
  const std::jthread slow_commit([&] {
    site.await_lock_waiters(1);
    earlier_connection->commit();
  });
  CHECK(store->landed(GroupNumber{1}));
}

TEST_CASE("PostgreSQL: writers of different spaces do not wait for each other") {
  const Site site(Kind::postgres);
  const auto holder = site.open();
  holder->begin(std::vector<std::string>{"other"});
  append(*site.open(), 0, {set(doc("a"), "", "1")});
  CHECK(loaded(*holder, doc("a")) == "1");
}

#endif

}  // namespace
}  // namespace stores
