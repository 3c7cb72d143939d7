// Stores, Lists and Collections.

#include "tests/signals/stage.hpp"

namespace weft::signals::test {
namespace {

using Numbers = std::vector<int>;

/// Items in one decade share a key.
std::string tens(int item) { return std::to_string(item / 10); }
int negated(int item) { return -item; }

template <class Keyed>
std::string keys_of(const Keyed& keyed) {
  std::string joined;
  for (const std::string& key : keyed.keys()) joined.append(joined.empty() ? "" : " ").append(key);
  return joined;
}

TEST_CASE_FIXTURE(Stage, "a Store's fields are signals, its objects Stores and its arrays Lists") {
  const Store<> store(rt(), R"({"user":{"age":1,"scores":[5]}})"_json);
  const Store<> user = store.store("user");
  const List<int> scores = user.list<int>("scores");
  CHECK(show("first", scores.at(0).value()) == "first=5");
  CHECK(show("age", user.by_key<int>("age")) == "age=1");
  scores.splice(0, 0, {4});
  CHECK(log() == "");
  CHECK(store.get() == R"({"user":{"age":1,"scores":[4,5]}})"_json);
  CHECK(code_of([&] { std::ignore = user.list<int>("age").size(); }) == "wrong_type");
  CHECK(code_of([&] { store.set(1); }) == "wrong_type");
  CHECK(code_of([&] { store.add("$keys", 1); }) == "bad_value");
  CHECK(log() == "!wrong_type !wrong_type");
}

TEST_CASE_FIXTURE(Stage, "writing a field wakes its readers and those of the whole, and no others") {
  const Store<> store(rt(), {{"a", 1}, {"b", 2}});
  show("a", store.by_key("a"));
  show("b", store.by_key("b"));
  show("all", store);
  store.by_key<int>("a").set(3);
  CHECK(log() == R"(a=3 all={"a":3,"b":2})");
}

TEST_CASE_FIXTURE(Stage,
                  "setting a whole Store is one transaction, and wakes only the readers of what differs") {
  const Store<> store(rt(), R"({"a":1,"b":2,"c":[3,4]})"_json);
  show("sum", [=] { return store.by_key<int>("a").get() + store.by_key<int>("b").get(); });
  show("c0", store.list("c").at(0).value());
  show("c1", store.list("c").at(1).value());
  store.set(R"({"a":10,"b":20,"c":[3,4]})"_json);
  CHECK(log() == "sum=30");
  store.update([](Json value) {
    value["c"][1] = 5;
    return value;
  });
  CHECK(log() == "c1=5");
}

TEST_CASE_FIXTURE(Stage, "a Store's keys and fields track its key set, and by_key does not") {
  const Store<> store(rt(), {{"a", 1}});
  CHECK(show("keys", [=] { return keys_of(store); }) == "keys=a");
  CHECK(show("fields", [=] { return store.fields().size(); }) == "fields=1");
  CHECK(show("a", [=] { return store.by_key("a").get(); }) == "a=1");
  store.add("b", 2);
  CHECK(log() == "keys=a b fields=2");
  store.by_key("b").set(3);
  CHECK(log() == "");
  store.remove("a");
  CHECK(log() == "keys=b fields=1 !unset");
}

TEST_CASE_FIXTURE(Stage, "adding a field that exists fails, and removing one that is missing does nothing") {
  const Store<> store(rt(), {{"a", nullptr}});
  show("all", store);
  CHECK(code_of([&] { store.add("a", 2); }) == "name_taken");
  store.remove("b");
  CHECK(log() == "!name_taken");
}

TEST_CASE_FIXTURE(Stage, "a derived Store is read-only, and cuts off field by field") {
  const State<int> s(rt(), 1);
  const Memo<Json> origin(rt(), [=] { return Json{{"odd", s.get() % 2}, {"all", Json::array({s.get()})}}; });
  const DerivedStore<> store(origin);
  CHECK(show("odd", store.by_key("odd")) == "memo store odd=1");
  CHECK(show("all", store.list("all")) == "all=[1]");
  s.set(3);
  CHECK(log() == "memo store all=[3]");
  CHECK(code_of([&] { Slot<Json>(rt(), store.by_key("odd")).set(0); }) == "bad_argument");
}

TEST_CASE_FIXTURE(Stage, "a Store can be fed from outside") {
  Setter<Json> set;
  const auto start = [&](Setter<Json> given) {
    set = std::move(given);
    return Cleanup();
  };
  const DerivedStore<> store(Sensor<Json>(rt(), start, {.initial = Json{{"x", 0}, {"y", 0}}}));
  CHECK(show("x", store.by_key("x")) == "store x=0");
  CHECK(show("y", store.by_key("y")) == "y=0");
  set({{"x", 0}, {"y", 1}});
  CHECK(log() == "store y=1");
  CHECK(code_of([&] { Slot<Json>(rt(), store.by_key("x")).set(1); }) == "bad_argument");
}

TEST_CASE_FIXTURE(Stage, "an async Store is pending and aborted as its Task is") {
  const State<int> s(rt(), 1);
  const DerivedStore<> store(Task<Json>(rt(), [=] {
    return [input = s.get()](const std::stop_token&) { return Json{{"fixed", 0}, {"input", input}}; };
  }));
  CHECK(show("busy", [=] { return store.pending(); }) == "task busy=true");
  CHECK(show("fixed", store.by_key("fixed")) == "");
  store.abort();
  CHECK(log() == "task");
  work();
  CHECK(log() == "");
  work();
  CHECK(log() == "busy=false store fixed=0");
  s.set(2);
  work();
  CHECK(log() == "task busy=true busy=false store");
  CHECK(code_of([&] { Slot<Json>(rt(), store.by_key("fixed")).set(1); }) == "bad_argument");
}

TEST_CASE_FIXTURE(Stage, "an item's signal and key survive a sort, and the coming and going of others") {
  const List<int> list(rt(), {3, 1, 2});
  const Writable<int> item = list.at(1).value();
  CHECK(show("item", item) == "item=1");
  list.sort();
  list.splice(0, 0, {9});
  list.remove("0");
  CHECK(log() == "");
  CHECK(keys_of(list) == "3 1 2");
  CHECK(list.by_key("1") == item);
  item.set(5);
  CHECK(log() == "item=5");
  list.remove("1");
  CHECK(log() == "!unset");
  CHECK(code_of([&] { item.set(6); }) == "absent");
}

TEST_CASE_FIXTURE(Stage, "keys come from a counter, with or without a prefix, or from a function") {
  CHECK(keys_of(List<int>(rt(), {70, 80})) == "0 1");
  CHECK(keys_of(List<int>(rt(), {70, 80}, {.prefix = "row/"})) == "row/0 row/1");
  CHECK(keys_of(List<int>(rt(), {70, 80}, {.key = tens})) == "7 8");
  CHECK(code_of([&] { List<int>(rt(), {}, {.key = tens, .prefix = "row"}); }) == "bad_argument");
  CHECK(log() == "");
}

TEST_CASE_FIXTURE(Stage,
                  "setting a List matches items by key function or position, and a prefix renews keys") {
  const List<int> keyed(rt(), {10, 20}, {.key = tens});
  const List<int> plain(rt(), {10, 20});
  const List<int> prefixed(rt(), {10, 20}, {.prefix = "k"});
  show("keyed", keyed.at(0).value());
  show("plain", plain.at(0).value());
  show("prefixed", prefixed.at(0).value());
  keyed.set({30, 11});
  CHECK(log() == "keyed=11");
  CHECK(keys_of(keyed) == "3 1");
  plain.set({20, 10, 30});
  CHECK(log() == "plain=20");
  CHECK(keys_of(plain) == "0 1 2");
  prefixed.set({10, 21});
  CHECK(log() == "");
  CHECK(keys_of(prefixed) == "k0 k2");
}

TEST_CASE_FIXTURE(Stage, "add returns the key, and remove takes a key or an index and ignores a miss") {
  const List<int> list(rt(), {1, 2});
  show("e", list);
  CHECK(list.add(3) == "2");
  CHECK(log() == "e=[1,2,3]");
  list.remove("2");
  CHECK(log() == "e=[1,2]");
  list.remove_at(0);
  CHECK(log() == "e=[2]");
  list.remove("0");
  list.remove_at(1);
  CHECK(log() == "");
  CHECK(list.add(4) == "3");
}

TEST_CASE_FIXTURE(Stage, "splice counts from the end, clamps, and takes a key put back as an update") {
  const List<int> list(rt(), {10, 20, 30, 40}, {.key = tens});
  show("keys", [=] { return keys_of(list); });
  show("two", list.by_key("2").value());
  CHECK(list.splice(-1, 9) == Numbers{40});
  CHECK(log() == "keys=1 2 3");
  CHECK(list.splice(-9, 1, {50, 60}) == Numbers{10});
  CHECK(log() == "keys=5 6 2 3");
  CHECK(list.splice(9, 1, {70}).empty());
  CHECK(log() == "keys=5 6 2 3 7");
  CHECK(list.splice(2, 1, {21}) == Numbers{20});
  CHECK(log() == "two=21");
}

TEST_CASE_FIXTURE(Stage, "a duplicate key or a rejected item is an error, and its call changes nothing") {
  const List<int> list(rt(), {10, 20}, {.key = tens, .guard = [](int item) { return item > 0; }});
  show("e", list);
  const Effect catcher(rt(), [=, this] {
    note(code_of([&] { list.add(11); }));
    note(code_of([&] { list.set({30, 31}); }));
    note(code_of([&] { list.splice(0, 1, {12, 30, 21}); }));
    note(code_of([&] { list.splice(0, 1, {30, -1}); }));
  });
  CHECK(log() == "name_taken name_taken name_taken bad_value");
  CHECK(!list.by_key("3"));
  CHECK(code_of([&] { List<int>(rt(), {1, 2}, {.key = tens}); }) == "name_taken");
}

TEST_CASE_FIXTURE(Stage, "a sort that keeps the order wakes nobody, nor does replacing a missing key") {
  const List<int> list(rt(), {12, 11, 20});
  show("e", list);
  list.sort([](int a, int b) { return a / 10 < b / 10; });
  list.replace("nothing", 1);
  CHECK(log() == "");
  list.sort(std::greater());
  CHECK(log() == "e=[20,12,11]");
}

TEST_CASE_FIXTURE(Stage, "changing an item wakes its readers and those of the whole List, once") {
  const List<int> list(rt(), {1, 2}, {.equals = [](int a, int b) { return a == -b; }});
  show("first", list.at(0).value());
  show("second", list.at(1).value());
  show("all", list);
  list.replace("0", 3);
  CHECK(log() == "first=3 all=[3,2]");
  list.at(1)->set(4);
  CHECK(log() == "second=4 all=[3,4]");
  list.replace("1", -4);
  CHECK(log() == "");
}

TEST_CASE_FIXTURE(Stage, "lookups track structure and not values, and a miss is nullopt") {
  const List<int> list(rt(), {10}, {.key = tens});
  CHECK(show("at", [=] { return list.at(1).has_value(); }) == "at=false");
  CHECK(show("by_key", [=] { return list.by_key("2").has_value(); }) == "by_key=false");
  CHECK(show("key_at", [=] { return list.key_at(1).value_or("none"); }) == "key_at=none");
  CHECK(show("index_of", [=] { return list.index_of("2").value_or(99); }) == "index_of=99");
  CHECK(show("keys", [=] { return keys_of(list); }) == "keys=1");
  CHECK(show("size", [=] { return list.size(); }) == "size=1");
  list.add(20);
  CHECK(log() == "at=true by_key=true key_at=2 index_of=1 keys=1 2 size=2");
  list.set({11, 21});
  CHECK(log() == "");
  list.sort(std::greater());
  CHECK(log() == "at=true key_at=1 index_of=0 keys=2 1");
  CHECK(!list.at(std::numeric_limits<std::size_t>::max()));
}

TEST_CASE("two runtimes that add to one List lose nothing, and a restart keeps its keys") {
  weft::test::Rig one(weft::test::checked_simulation(1));
  weft::test::Rig two = one.peer();
  {
    const List<int> ours(one.runtime(), {1}, {.address = "list"});
    const List<int> theirs(two.runtime(), {1}, {.address = "list"});
    one.settle();
    one.hold();
    one.edit([=](Tx&) { ours.add(3); });
    CHECK(theirs.add(2) == "1");
    one.release();
    one.advance(std::chrono::seconds(1));
    CHECK(theirs.get() == Numbers{1, 2, 3});
    theirs.remove_at(0);
  }
  one.restart();
  CHECK(keys_of(List<int>(one.runtime(), {}, {.address = "list"})) == "1 2");
}

struct Fed : Stage {
  Feed<int> feed;
  Collection<int> items{rt(), tens, [this](Feed<int> given) {
                          feed = std::move(given);
                          return watcher()();
                        }};
};

TEST_CASE_FIXTURE(Fed, "a Collection is fed while it is watched, and a message is one batch") {
  CHECK(log() == "");
  CHECK(show("e", items) == "e=[] start");
  feed({.add = {10, 20}});
  CHECK(log() == "e=[10,20]");
  feed({.add = {30}, .change = {21}, .remove = {"1"}});
  CHECK(log() == "e=[21,30]");
  CHECK(hide("e") == "stop");
}

TEST_CASE_FIXTURE(Fed,
                  "a message with a duplicate or unknown key fails whole, and an empty one wakes nobody") {
  show("e", items);
  feed({.add = {10}});
  log();
  CHECK(code_of([&] { feed({.add = {20, 11}}).get(); }) == "name_taken");
  CHECK(code_of([&] { feed({.add = {20}, .change = {30}}).get(); }) == "absent");
  CHECK(code_of([&] { feed({.change = {11}, .remove = {"3"}}).get(); }) == "absent");
  feed({}).get();
  CHECK(log() == "!name_taken !absent !absent");
}

TEST_CASE_FIXTURE(Stage, "a derived Collection keeps keys and order, and maps only the items that changed") {
  const List<int> list(rt(), {20, 10}, {.key = tens});
  const Collection<int> mapped = list.map(negated);
  CHECK(keys_of(mapped) == "2 1");
  CHECK(log() == "");
  CHECK(show("e", mapped) == "item item e=[-20,-10]");
  list.replace("1", 11);
  CHECK(log() == "item e=[-20,-11]");
  list.sort();
  CHECK(log() == "e=[-11,-20]");
  list.splice(0, 0, {30});
  CHECK(log() == "item e=[-30,-11,-20]");
  list.remove("1");
  CHECK(log() == "e=[-30,-20]");
  list.add(12);
  CHECK(log() == "item e=[-30,-20,-12]");
}

TEST_CASE_FIXTURE(Stage, "a derived Collection lets go of the items that have departed") {
  const List<int> list(rt(), {0}, {.prefix = "k"});
  show("e", list.map(negated));
  for (int i = 1; i <= 100; ++i) {
    list.set({i});
    REQUIRE(log() == std::string("item e=[").append(std::to_string(-i)).append("]"));
  }
  CHECK(weft::test::split(nodes()).size() <= 21);
  CHECK(hide("e") == "");
  CHECK(nodes() == "");
}

int negated_later(int item, const std::stop_token& /*stop*/) { return -checked(item); }

TEST_CASE_FIXTURE(Stage, "each item of an async Collection is a Task, left out until its result") {
  const List<int> list(rt(), {1, 2});
  const Collection<int> mapped = list.map_async(negated_later);
  CHECK(show("e", mapped) == "item item e=[]");
  CHECK(show("busy", [=] { return mapped.pending(); }) == "busy=true");
  work();
  CHECK(log() == "e=[-1] busy=true");
  mapped.abort();
  CHECK(log() == "item");
  work();
  work();
  CHECK(log() == "e=[-1,-2] busy=false");
  hide("busy");
  list.replace("0", -1);
  CHECK(log() == "item");
  work();
  CHECK(log() == "!thrown");
  list.remove("0");
  CHECK(log() == "e=[-2]");
}

TEST_CASE_FIXTURE(Stage, "a Collection over a Task that has failed is not pending") {
  const Task<int> t = task("t", [] { return 1; });
  const Memo<Numbers> array(rt(), [=] { return Numbers{t.get()}; });
  const Collection<int> mapped = Collection<int>(array).map_async(negated_later);
  CHECK(show("busy", [=] { return mapped.pending(); }) == "t busy=false");
  fail();
  CHECK(log() == "memo collection busy=false");
}

TEST_CASE_FIXTURE(Stage, "match takes unset while a plain mapper waits for a Task") {
  const Task<int> t = task("t", [] { return 10; });
  const Collection<int> mapped = List<int>(rt(), {1}).map([t](int item) { return item + t.get(); });
  const auto first = [=] { return match<int>(mapped, {.ok = [](const Numbers& all) { return all[0]; }}); };
  CHECK(show("e", first) == "t e=0");
  land();
  CHECK(log() == "item e=11");
}

TEST_CASE_FIXTURE(Stage,
                  "a Collection derives from any array signal or Collection, and has a List's lookups") {
  const State<Numbers> array(rt(), {10, 20});
  const Collection<int> twice = Collection<int>(array, tens).map(negated).map(negated);
  CHECK(show("e", twice) == "collection item item item item e=[10,20]");
  array.set({20, 11});
  CHECK(log() == "collection item item e=[20,11]");
  CHECK(twice.size() == 2);
  CHECK(twice.key_at(0) == "2");
  CHECK(twice.index_of("1") == 1);
  CHECK(twice.at(1) == twice.by_key("1"));
  CHECK(twice.items().back().get() == 11);
  CHECK(!twice.by_key("3"));
  CHECK(log() == "");
  CHECK(keys_of(Collection<int>(array)) == "0 1");
}

}  // namespace
}  // namespace weft::signals::test
