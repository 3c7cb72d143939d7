// What a store does to stay small and quick: folding, patches, finding changes, and SQLite's write-ahead log.

#include "actors/persistence/stores/sql/value_text.hpp"
#include "tests/stores/site.hpp"

#include <weft/store.hpp>

#include <algorithm>
#include <map>
#include <random>
#include <set>

namespace stores {
namespace {

std::string text_of(std::size_t length) { return '"' + std::string(length, 'x') + '"'; }

std::set<std::string> changed_spaces(Store& store) {
  std::set<std::string> spaces;
  for (const SpaceHead& head : store.changes()) spaces.insert(head.space);
  return spaces;
}

Group first_entry_of(const std::string& space) {
  Group group;
  group.entries.push_back({space, {Sequence{1}, {set(DocumentName::stored(space, "d", ""), "", "1")}}});
  return group;
}

TEST_CASE("documents of all sizes load as a naive model has them, through folds, patches and merges") {
  const Site site(each_durable_kind());
  const auto store = site.open();
  std::map<DocumentName, Contents, StoredOrder> model;
  std::mt19937 random(11);
  const auto expect_model = [&] {
    std::erase_if(model, [](const auto& entry) { return entry.second.empty(); });
    REQUIRE((store->load("main", "ann").documents == std::vector<NamedContents>(model.begin(), model.end())));
    REQUIRE(check_store(site.url).documents == model.size());
  };
  std::int64_t most_patches = 0;
  for (std::uint64_t head = 0; head < 40; ++head) {
    std::vector<LoggedOperation> operations{set(doc("filler"), "", text_of(140'000))};
    for (int i = 0; i < 30; ++i) {
      const DocumentName name = doc("d" + std::to_string(random() % 12), random() % 3 == 0 ? "ann" : "");
      const auto choice = random() % 40;
      operations.push_back(
          set(name, "/k" + std::to_string(random() % 4), text_of(choice < 3 ? 4000 : choice)));
      if (choice == 3) operations.back().operation = {Operation::Verb::erase};
      if (choice == 4) operations.back().operation.label = LabelSet(Label{"red"});
    }
    for (const LoggedOperation& logged : operations) apply(model[logged.document], logged.operation);
    append(*store, head, operations);
    expect_model();
    most_patches = std::max(most_patches, site.sql("SELECT count(*) FROM weft_patches"));
  }
  CHECK(most_patches > 10);
  compact_store(site.url);
  CHECK(site.sql("SELECT count(*) FROM weft_patches") + site.sql("SELECT count(*) FROM weft_log") == 0);
  expect_model();
}

TEST_CASE("short writes leave the row of a large document alone until they add up to its size") {
  const Site site(each_durable_kind());
  const auto store = site.open();
  append(*store, 0, {set(doc("d"), "/large", text_of(1'000'000))});
  const auto row = [&] { return site.sql("SELECT checksum FROM weft_documents"); };
  const std::int64_t first = row();
  std::uint64_t head = 1;
  for (; row() == first; ++head) {
    REQUIRE(head < 20);
    append(*store, head, {set(doc("d"), "/n", text_of(100'000 + head))});
  }
  CHECK(head > 10);
  CHECK(site.sql("SELECT count(*) FROM weft_patches") == 0);
  CHECK(read_store(site.url, "d/n").value().get<std::string>().size() == 100'000 + head - 1);
}

TEST_CASE("however large a space is, its log is folded as it goes, and a follower may be far behind") {
  const Site site(each_durable_kind());
  const auto store = site.open();
  for (std::uint64_t head = 0; head < 40; ++head) {
    std::vector<LoggedOperation> operations;
    operations.reserve(100);
    for (std::uint64_t i = 0; i < 100; ++i)
      operations.push_back(set(doc("d" + std::to_string(head % 20 * 100 + i)), "", text_of(1000)));
    append(*store, head, operations);
    REQUIRE(site.sql("SELECT head - folded FROM weft_spaces") <= 2);
  }
  CHECK(can_follow(*store, 25));
  CHECK_FALSE(can_follow(*store, 15));
}

TEST_CASE("a connection is told of the spaces that have changed, and not of the many that have not") {
  const Site site(each_kind());
  const auto writer = site.open();
  const auto follower = site.open();
  for (int i = 0; i < 20; ++i) commit(*writer, first_entry_of("s" + std::to_string(i)));
  CHECK(changed_spaces(*follower).size() == 20);
  CHECK(changed_spaces(*follower).size() <= 1);

  Group event;
  event.added_events = {event_at(DocumentName::stored("s3", "stream", ""), 7)};
  commit(*writer, event);
  const std::vector<SpaceHead> heads = follower->changes();
  CHECK(heads.size() <= 2);
  const auto head = std::ranges::find(heads, "s3", &SpaceHead::space);
  REQUIRE(head != heads.end());
  CHECK(head->last_place == Place{7});
  CHECK(head->point == follower->load("s3", "ann").head);
  CHECK_FALSE(follower->interrupted());
}

#ifdef WEFT_POSTGRES

TEST_CASE("PostgreSQL: a commit that began first and ends last is not missed among the changes") {
  const Site site(Kind::postgres);
  const auto slow = site.open();
  const auto follower = site.open();
  Group group = first_entry_of("slow");
  group.number = GroupNumber{1};
  slow->begin(std::vector<std::string>{"slow"});
  commit(*site.open(), first_entry_of("quick"));
  CHECK(changed_spaces(*follower) == std::set<std::string>{"quick"});
  CHECK(changed_spaces(*follower).empty());
  slow->commit(group);
  CHECK(changed_spaces(*follower) == std::set<std::string>{"slow"});
}

#endif

TEST_CASE("SQLite: neither an import nor a compaction leaves the store in the write-ahead log") {
  const Site source(Kind::sqlite);
  append(*source.open(), 0, {set(doc("a"), "", text_of(10'000'000))});
  const Site site(Kind::sqlite);
  const auto running = site.open();
  import_text(site, exported(source));
  CHECK(std::filesystem::file_size(site.url + "-wal") == 0);
  compact_store(site.url);
  CHECK(std::filesystem::file_size(site.url + "-wal") == 0);
  CHECK(loaded(*running, doc("a")).size() == 10'000'002);
}

TEST_CASE("SQLite: a reader that holds on does not stop a writer, and the log shrinks once it lets go") {
  const Site site(Kind::sqlite);
  const auto store = site.open();
  const auto reader = site.connect();
  std::uint64_t head = 0;
  const auto write = [&](int entries) {
    for (; entries > 0; --entries) append(*store, head++, {set(doc("a"), "", text_of(500'000))});
  };
  reader->begin(Database::Access::read);
  reader->integer("SELECT count(*) FROM weft_log");
  write(10);
  REQUIRE(std::filesystem::file_size(site.url + "-wal") > 8'000'000);
  reader->commit();
  write(3);
  CHECK(std::filesystem::file_size(site.url + "-wal") < 7'000'000);
}

}  // namespace
}  // namespace stores
