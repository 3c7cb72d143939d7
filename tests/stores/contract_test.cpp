// What every store does alike.

#include "actors/persistence/stores/sql/spaces/entry_text.hpp"
#include "actors/persistence/stores/sql/value_text.hpp"
#include "tests/stores/site.hpp"

#include <algorithm>
#include <random>
#include <thread>

namespace stores {
namespace {

using Verb = Operation::Verb;

Operation random_operation(std::mt19937& random) {
  const std::vector<std::string> pointers{"", "/a", "/a/0", "/a/1", "/b", "/b/c", "/~0~1"};
  const std::vector<std::string> values{"[1,2]", "{}", "null", '"' + std::string(3000, 'x') + '"'};
  Operation operation{static_cast<Verb>(random() % 7 % 4), Path::parse(pointers[random() % pointers.size()])};
  if (operation.verb == Verb::set) operation.value = parse_value(values[random() % values.size()]);
  if (operation.verb == Verb::declare || random() % 3 == 0) {
    operation.label = LabelSet(Label{random() % 2 == 0 ? "red" : "blue"});
  }
  return operation;
}

TEST_CASE("a new store has empty spaces, and gives each connection its own session") {
  const Site site(each_kind());
  const auto first = site.open();
  const SessionId second = site.open()->session();
  CHECK(first->session() < second);
  CHECK(second < site.open()->session());
  CHECK(first->load("main", "ann").head.sequence == Sequence{});
  CHECK(first->load("main", "ann").documents.empty());
  CHECK(first->since("main", {}).value().empty());
  CHECK(first->observations("main", "ann").empty());
  CHECK(events_of(*first, doc("stream")).empty());
  CHECK(first->arrivals("main", Place::none).empty());
}

TEST_CASE("values and names come back exactly") {
  const Site site(each_kind());
  const auto writer = site.open();
  const auto reader = site.open();
  const std::string json =
      R"([1,1.0,-0.0,0.1,1e+22,5e-324,1.7976931348623157e+308,9007199254740993,-9223372036854775808,)"
      R"(18446744073709551615,"a\u0000b","\"\\\u000a'); --é𝄞",{"":null,"\u0000":[true,false,{}]}])";
  const DocumentName name = DocumentName::stored("it's $1", R"("{a,b}"\; ?1 é)", "NULL/@");
  Group group;
  group.entries.push_back({name.space(), {Sequence{1}, {set(name, "", json)}}});
  group.receipts.push_back({"main", {1, 2}, parse_value(json)});
  group.observations.push_back({name, parse_value(json)});
  group.added_events.push_back({{~0ULL, 0}, name, parse_value(json), {}, Place{1}});
  commit(*writer, group);

  CHECK(loaded(*reader, name) == json);
  CHECK(receipt_of(*reader, {1, 2}) == json);
  CHECK(to_text(reader->observations(name.space(), name.user()).at(0).record) == json);
  CHECK(to_text(events_of(*reader, name).at(0).payload) == json);
  CHECK(events_of(*reader, name).at(0).id == EventId{~0ULL, 0});
}

TEST_CASE("a follower gets each entry with its verbs, labels and the ends of its commits") {
  const Site site(each_kind());
  const auto writer = site.open();
  const auto follower = site.open();
  const LabelSet secret(Label{"secret"});
  append(*writer, 0, {set(doc("a"), "/x", "1")});
  const LogPoint first = head_of(*writer);
  append(*writer, 1,
         {{doc("a"), {Verb::erase, Path::parse("/x"), {}, secret}, false},
          {doc("a", "ann"), {Verb::stamp, Path::parse(std::string_view("/~1/\0", 5)), {}, secret}, true},
          {doc("b"), {Verb::declare, {}, {}, secret}, true}});

  CHECK(follower->since("main", {}).value().size() == 2);
  CHECK(follower->since("main", head_of(*writer)).value().empty());
  const std::vector<LogEntry> entries = follower->since("main", first).value();
  REQUIRE(entries.size() == 1);
  CHECK(entries[0].sequence == Sequence{2});
  CHECK(entry_text(entries[0].operations) ==
        R"([[["erase","a","","/x",{"secret":true}],["stamp","a","ann","/~1/\u0000",{"secret":true}]],)"
        R"([["declare","b","","",{"secret":true}]]])");

  follower->begin(main_space);
  CHECK(follower->since("main", first).value().size() == 1);
  CHECK(follower->load("main", "bob").head.sequence == Sequence{2});
  follower->rollback();
  // As after a store is restored from a backup.
  CHECK_FALSE(follower->since("main", {Sequence{3}}).has_value());
  CHECK_FALSE(follower->since("main", {Sequence{2}, first.hash}).has_value());
  CHECK_FALSE(follower->since("main", {Sequence{1}, entries[0].hash}).has_value());
}

TEST_CASE(
    "a user gets the shared documents and observations and their own, and the latest observation wins") {
  const Site site(each_kind());
  const auto store = site.open();
  append(*store, 0, {set(doc("d"), "", "1"), set(doc("d", "ann"), "", "2"), set(doc("d", "bob"), "", "3")});
  for (const std::int64_t run : {1, 3}) {
    Group group;
    group.observations = {{doc("d", "ann"), Value::integer(run)}, {doc("d", "ann"), Value::integer(run + 1)}};
    commit(*store, group);
  }
  CHECK(store->load("main", "ann").documents.size() == 2);
  CHECK(store->load("main", "cy").documents.size() == 1);
  CHECK(loaded(*store, doc("d", "bob")) == "3");
  CHECK(store->observations("main", "bob").empty());
  REQUIRE(store->observations("main", "ann").size() == 1);
  CHECK(store->observations("main", "ann")[0].record == Value::integer(4));
}

TEST_CASE("an absent record erases the observation of that output and no other") {
  const Site site(each_kind());
  const auto store = site.open();
  Group first;
  first.observations = {{doc("d"), Value::integer(1)}, {doc("d", "ann"), Value::integer(2)}};
  commit(*store, first);
  Group second;
  second.observations = {{doc("d", "ann"), Value()}, {doc("unknown"), Value()}};
  commit(*store, second);
  REQUIRE(store->observations("main", "ann").size() == 1);
  CHECK(store->observations("main", "ann")[0].record == Value::integer(1));
}

TEST_CASE("random operations load as a naive model has them, across compactions") {
  const Site site(each_kind());
  const auto store = site.open();
  const std::vector names{doc("a"), doc("b"), doc("a", "ann")};
  std::vector<Contents> model(names.size());
  std::mt19937 random(7);
  for (std::uint64_t head = 0; head < 40; ++head) {
    std::vector<LoggedOperation> operations;
    while (operations.size() < 200) {
      const std::size_t which = random() % names.size();
      const Operation operation = random_operation(random);
      if (refusal(model[which].value, operation, names[which])) continue;
      apply(model[which], operation);
      operations.push_back({names[which], operation});
    }
    append(*store, head, operations);
    std::vector<Contents> found(names.size());
    for (const auto& [name, contents] : store->load("main", "ann").documents) {
      found.at(static_cast<std::size_t>(std::ranges::find(names, name) - names.begin())) = contents;
    }
    REQUIRE(found == model);
  }
}

TEST_CASE("compaction drops old entries and erased documents, and keeps a recent tail") {
  const Site site(each_kind());
  const auto writer = site.open();
  const auto follower = site.open();
  const std::vector<LoggedOperation> many(7000, set(doc("a"), "/field", R"("some twenty letters")"));
  append(*writer, 0, {set(doc("gone"), "", "1")});
  for (std::uint64_t head = 1; head < 12; ++head) {
    append(*writer, head, head == 4 ? std::vector<LoggedOperation>{{doc("gone"), {Verb::erase}}} : many);
    CHECK(can_follow(*follower, head));
  }
  CHECK_FALSE(can_follow(*follower, 1));
  CHECK(follower->load("main", "ann").documents.size() == 1);
  CHECK(follower->load("main", "ann").head.sequence == Sequence{12});
}

TEST_CASE("receipts are found in bulk, by space, with or without a result and a digest") {
  const Site site(each_kind());
  const auto store = site.open(std::chrono::seconds::max());
  Group group;
  std::vector<EventId> asked;
  for (std::int64_t i = 0; i < 3000; ++i) {
    asked.push_back({9, static_cast<std::uint64_t>(i)});
    if (i % 3 != 0)
      group.receipts.push_back({"main", asked.back(), i % 3 == 1 ? Value::integer(i) : Value()});
  }
  asked.push_back(asked[1]);
  const std::string digest = group.receipts[0].payload = EventId{5, 6}.str();
  commit(*store, group);

  store->begin(std::vector<std::string>{"main", "other"});
  const std::vector<std::optional<Receipt>> found = store->receipts("main", asked);
  CHECK_FALSE(store->receipts("other", asked).at(1).has_value());
  store->rollback();
  CHECK(std::ranges::count(found, false, &std::optional<Receipt>::has_value) == 1000);
  CHECK(found.at(2998).value().result == Value::integer(2998));
  CHECK(found.at(2998).value().payload.empty());
  CHECK(found.at(2999).value().result == Value());
  CHECK(found.at(3000).value().result == Value::integer(1));
  CHECK(found.at(3000).value().payload == digest);
}

TEST_CASE("a receipt lasts as long as its writer asked, and its event may then be handled again") {
  const Site site(each_kind());
  const auto brief = site.open({});
  const auto lasting = site.open();
  Group group;
  group.receipts = {{"main", {1, 1}, Value::integer(1)}};
  commit(*brief, group);
  CHECK(receipt_of(*lasting, {1, 1}) == "none");
  group.receipts[0].result = Value::integer(2);
  commit(*lasting, group);
  commit(*brief, {});
  CHECK(receipt_of(*brief, {1, 1}) == "2");
}

TEST_CASE("landed tells a group that was committed from one that was not") {
  const Site site(each_kind());
  const auto store = site.open();
  Group group;
  group.number = GroupNumber{1};
  commit(*store, group);
  CHECK(store->landed(GroupNumber{1}));
  CHECK(store->landed(GroupNumber{1}));
  CHECK_FALSE(site.open()->landed(GroupNumber{1}));
  store->begin(main_space);
  store->rollback();
  CHECK_FALSE(store->landed(GroupNumber{2}));
  CHECK_FALSE(store->landed(GroupNumber{2}));
}

TEST_CASE("writers that open a new store at once and race on two spaces lose nothing") {
  const Site site(each_kind());
  constexpr std::uint64_t rounds = 25;
  std::vector<std::unique_ptr<Store>> connections(4);
  const std::vector<std::string> spaces{"main", "other"};
  const auto write = [&](std::unique_ptr<Store>& store) {
    store = site.open();
    for (std::uint64_t round = 1; round <= rounds; ++round) {
      store->begin(spaces);
      Group group;
      group.number = GroupNumber{round};
      for (const std::string& space : spaces) {
        const Sequence sequence = next(store->load(space, "ann").head.sequence);
        const DocumentName name = DocumentName::stored(space, "n", "");
        group.entries.push_back({space, {sequence, {set(name, "", std::to_string(number(sequence)))}}});
      }
      store->commit(group);
    }
  };
  {
    std::vector<std::jthread> threads;
    threads.reserve(connections.size());
    for (auto& store : connections) threads.emplace_back([&] { CHECK_NOTHROW(write(store)); });
  }
  CHECK(loaded(*site.open(), doc("n")) == "100");
}

TEST_CASE("a follower hears of another's commit, and not of its own") {
  const Site site(each_kind());
  const auto writer = site.open();
  const auto follower = site.open();
  if (!follower->blocks()) {
    int rings = 0;
    follower->set_doorbell([&] { ++rings; });
    append(*follower, 0, {set(doc("a"), "", "1")});
    append(*writer, 1, {set(doc("a"), "", "2")});
    CHECK(rings == 1);
    return;
  }
  // PostgreSQL says yes from time to time, though nothing has come.
  const auto falls_quiet = [&] { await([&] { return !has_news(*follower); }); };
  falls_quiet();
  append(*follower, 0, {set(doc("a"), "", "1")});
  CHECK((!has_news(*follower) || !has_news(*follower)));

  // One that came before the wait, with other calls in between.
  append(*writer, 1, {set(doc("a"), "", "2")});
  CHECK(loaded(*follower, doc("a")) == "2");
  await_news(*follower);
  falls_quiet();

  const std::jthread later([&] { append(*writer, 2, {set(doc("a"), "", "3")}); });
  await([&] { return follower->wait(-1, longest_store_wait) && loaded(*follower, doc("a")) == "3"; });
}

// What only the durable stores do.

TEST_CASE("writing one field of a large document stores about that much") {
  const Site site(each_durable_kind());
  const auto store = site.open();
  append(*store, 0, {set(doc("d"), "/large", '"' + std::string(500'000, 'x') + '"')});
  for (std::uint64_t head = 1; head < 20; ++head) append(*store, head, {set(doc("d"), "/n", "1")});
  CHECK(site.sql("SELECT folded FROM weft_spaces") == 1);
  CHECK(site.sql("SELECT max(length(entry)) FROM weft_log WHERE sequence > 1") < 40);
}

TEST_CASE("a store in steady use stops growing") {
  const Site site(each_durable_kind());
  const auto store = site.open({});
  const std::vector<LoggedOperation> operations(100, set(doc("d"), "", '"' + std::string(1000, 'x') + '"'));
  for (std::uint64_t head = 0; head < 150; ++head) {
    Group group;
    group.entries.push_back({"main", {Sequence{head + 1}, operations}});
    for (std::uint64_t i = 0; i < 100; ++i) group.receipts.push_back({"main", {head, i}, {}});
    commit(*store, group);
  }
  CHECK(site.sql("SELECT count(*) FROM weft_log") <= 6);
  CHECK(site.sql("SELECT count(*) FROM weft_receipts") <= 1000);
  CHECK(site.sql("SELECT count(*) FROM weft_groups") == 1);
  if (site.kind == Kind::sqlite) {
    // 15 MB have been written.
    CHECK(std::filesystem::file_size(site.url) < 2'000'000);
    CHECK(std::filesystem::file_size(site.url + "-wal") < 7'000'000);
  }

  site.sql("UPDATE weft_groups SET expires = expires - 31 * CAST(86400000 AS bigint)");
  const auto later = site.open();
  commit(*later, {});
  CHECK(site.sql("SELECT min(session) FROM weft_groups") ==
        static_cast<std::int64_t>(number(later->session())));
}

TEST_CASE("a group that was found not to have landed never does") {
  const Site site(each_durable_kind());
  const auto store = site.open();
  Group group;
  group.number = GroupNumber{1};
  group.entries.push_back({"main", {Sequence{1}, {set(doc("a"), "", "1")}}});
  REQUIRE_FALSE(store->landed(group.number));
  CHECK_THROWS_AS(commit(*store, group), Error);
  CHECK(loaded(*store, doc("a")).empty());
}

}  // namespace
}  // namespace stores
