// What a host sees of cells, transactions, handles and hooks. It is the same on every driver.

#include "tests/runtime/rig.hpp"

#include <stdexcept>

namespace weft::test {
namespace {

struct Item {
  std::string name;
  int cents = 0;
};
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Item, name, cents)

Error error_of(const std::function<void()>& action) {
  try {
    action();
  } catch (const Error& error) {
    return error;
  }
  throw std::logic_error("nothing was thrown");
}

TEST_CASE_FIXTURE(EveryDriver, "typed cells, computations and streams work together") {
  const auto items = runtime().cell<std::vector<Item>>("cart/items");
  const auto total = runtime().compute("total", [=](Tx& tx) {
    int cents = 0;
    for (const Item& item : tx.find(items).value_or(std::vector<Item>{})) cents += item.cents;
    return cents;
  });
  const auto add = runtime().handler<Item>("add", [=](Tx& tx, const Item& item) {
    tx.push(items, item);
    return tx.size(items);
  });
  watch("view", [&](Tx& tx) { return tx.get(total); });
  CHECK(runtime().send(add, Item{"tea", 250}).get().result == 1);
  runtime().set(items.at(0).key<int>("cents"), 300).get();
  CHECK(runtime().get(total) == 300);
  CHECK(runtime().get(items.at(0)).name == "tea");
  CHECK(seen("view") == "[0,250,300]");
  CHECK(outcome_of(send("add", "not an item")) == "failed:wrong_type");
  CHECK(errors() == "add:wrong_type");
}

TEST_CASE_FIXTURE(EveryDriver, "a value of the wrong type, or none, is an error that names the address") {
  for (const Json& value : {Json("1"), Json(1.5), Json(256), Json(-1), Json(nullptr)}) {
    set("d/byte", value);
    const Error error = error_of([&] { runtime().get(Cell<std::uint8_t>("d/byte")); });
    CHECK(error.code() == ErrorCode::wrong_type);
    CHECK(error.address() == "d/byte");
    CHECK(errors() == "pull:wrong_type");
  }
  const Error error = error_of([&] { runtime().get("d/none"); });
  CHECK(error.code() == ErrorCode::absent);
  CHECK(error.address() == "d/none");
}

TEST_CASE_FIXTURE(EveryDriver, "an integer inside a container is never truncated or wrapped") {
  for (const Json& value : {Json(2.9), Json(4'294'967'297), Json(1e12)}) {
    set("d", {{"list", {1, value}}});
    const Error error = error_of([&] { runtime().get(Cell<std::map<std::string, std::vector<int>>>("d")); });
    CHECK(error.address() == "d/list/1");
    CHECK(errors() == "pull:wrong_type");
  }
  set("d", {{257, 513}, {1, 2.0}});
  CHECK(runtime().get(Cell<std::map<int, int>>("d")) == std::map<int, int>{{1, 2}, {257, 513}});
}

TEST_CASE_FIXTURE(EveryDriver,
                  "an event with an empty id fails, since it would be a duplicate of any other") {
  handle("add", increments("n"));
  CHECK(outcome_of(send("add", 1, {.id = ""})) == "failed:bad_argument");
  CHECK(errors() == "add:bad_argument");
}

TEST_CASE_FIXTURE(EveryDriver, "an error names the node where it began, and keeps its message") {
  compute("risky", [](Tx&) -> Json { throw std::runtime_error("out of tea"); });
  compute("via", reads("risky"));
  const Error error = error_of([&] { runtime().get("via"); });
  CHECK(error.node() == "risky");
  CHECK(error.message() == "out of tea");
  CHECK(errors() == "risky:thrown");
}

TEST_CASE_FIXTURE(EveryDriver, "a computation that returns nothing has no output") {
  set("s", 1);
  const auto maybe = runtime().compute("maybe", [](Tx& tx) { return tx.find("s"); });
  watch("view", reads("maybe"));
  set("s", nullptr);
  erase("s");
  CHECK(seen("view") == R"([1,null,"absent"])");
}

TEST_CASE_FIXTURE(EveryDriver, "a computation's output must be a whole document") {
  CHECK(code_of([&] { compute("d/field", sums({})); }) == "bad_argument");
  CHECK(nodes() == "");
}

TEST_CASE_FIXTURE(EveryDriver, "calls take effect in order, also while a space loads") {
  runtime().set("far:log", Json::array({1}));
  runtime().edit(Action([](Tx& tx) { tx.push("log", tx.get("far:log/0")); }));
  runtime().set("log/1", 2);
  runtime().erase("log/0");
  const auto size = runtime().edit(counts("log"));
  runtime().set("log/1", 3);
  CHECK(size.get() == 1);
  CHECK(pull("log") == "[2,3]");
}

TEST_CASE_FIXTURE(EveryDriver, "an event sees the calls before it") {
  handle("save", [](Tx& tx, const Json&) { tx.set("saved", tx.get("far:s")); });
  runtime().set("far:s", 1);
  CHECK(outcome_of(send("save")) == "handled");
  CHECK(held("saved") == "1");
}

TEST_CASE_FIXTURE(EveryDriver, "a failed edit tells its future and the hook, and commits nothing") {
  const Future<> done = edit(
      [&](Tx& tx) {
        tx.set("x", 1);
        tx.after_commit(noting("committed"));
        add_effect(tx, "child", [](Tx&) {});
        tx.get("missing");
      },
      {.name = "import"});
  CHECK(code_of(done) == "absent");
  CHECK(errors() == "import:absent");
  CHECK(held("x") == "absent");
  CHECK(notes() == "");
  CHECK(nodes() == "");
}

TEST_CASE_FIXTURE(EveryDriver, "a duplicate gets the result in the receipt") {
  keep("next", runtime().handler("next", [](Tx& tx, const Json&) {
    tx.set("n", number(tx, "n") + 1);
    return number(tx, "n");
  }));
  const Outcome first = send("next", 0, {.id = "a"}).get();
  send("next", 0, {.id = "b"});
  const Outcome again = send("next", 0, {.id = "a"}).get();
  CHECK(events("next") == "handled handled duplicate");
  CHECK(again.id == first.id);
  CHECK(again.result == 1);
  CHECK(held("n") == "2");
}

TEST_CASE_FIXTURE(EveryDriver, "a callback is called once, whether attached before or after the outcome") {
  handle("add", appends("log"));
  const auto sent = runtime().send("add", 1);
  const auto callback = [&](const Future<Outcome>& outcome) { note(outcome_of(outcome)); };
  sent.then(callback);
  settle();
  sent.then(callback);
  CHECK(notes() == "handled handled");
}

TEST_CASE_FIXTURE(EveryDriver, "after_commit runs in order for every kind of body, with writes or none") {
  const auto hooks = [&](Tx& tx) {
    tx.after_commit(noting(tx.node() + "1"));
    tx.after_commit(noting(tx.node() + "2"));
  };
  edit(hooks);
  effect("effect", hooks);
  compute("c", [=](Tx& tx) {
    hooks(tx);
    return 1;
  });
  pull("c");
  handle("click", [=](Tx& tx, const Json&) { hooks(tx); });
  send("click");
  CHECK(notes() == "edit1 edit2 effect1 effect2 c1 c2 click1 click2");
}

TEST_CASE_FIXTURE(EveryDriver, "an edit does not wake the effects of its own change group") {
  set("text", "a");
  watch("editor", reads("text"), {.group = "editor"});
  watch("preview", reads("text"), {.group = "preview"});
  edit([](Tx& tx) { tx.set("text", "b"); }, {.group = "editor"});
  CHECK(seen("editor") == R"(["a"])");
  set("text", "a");
  CHECK(seen("editor") == R"(["a"])");
  CHECK(seen("preview") == R"(["a","b","a"])");
}

TEST_CASE_FIXTURE(EveryDriver, "a run knows its node, and the reads that changed as it spelled them") {
  set("alias", link("d"));
  set("d/x", 0);
  compute("c", sums({"s"}));
  effect("view", [&](Tx& tx) {
    for (const char* address : {"alias/x", "same", "s", "c"}) number(tx, address);
    note(tx.event_id() ? "event" : tx.node());
    for (const Address& cause : tx.causes()) note(cause.str());
  });
  CHECK(notes() == "view");
  set("d/x", 1);
  CHECK(notes() == "view alias/x");
  edit([](Tx& tx) {
    tx.set("d/x", 2);
    tx.set("same", 1);
  });
  CHECK(sorted(notes()) == "alias/x same view");
}

TEST_CASE_FIXTURE(EveryDriver, "looking inside demands nothing") {
  compute("c", sums({"s"}));
  CHECK(held("c") == "absent");
  CHECK(label("c") == "");
  CHECK(live_computations() == "");
  CHECK(ran() == "");
}

TEST_CASE_FIXTURE(EveryDriver,
                  "a second computation or handler of one name is refused, and the first stays") {
  compute("c", sums({}, 1));
  handle("add", appends("first"));
  {
    const auto computation = runtime().compute("c", sums({}, 2));
    const auto handler = runtime().handler("add", appends("second"));
    settle();
    CHECK(errors() == "c:name_taken add:name_taken");
    CHECK_FALSE(computation.active());
    CHECK_FALSE(handler.active());
  }
  send("add", 1);
  CHECK(pull("c") == "1");
  CHECK(held("first") == "[1]");
}

TEST_CASE_FIXTURE(EveryDriver, "a handle cancels when it is destroyed or replaced, unless it was detached") {
  const Action body = [](Tx& tx) { number(tx, "s"); };
  Handle kept = runtime().effect("replaced", body);
  kept = runtime().effect("kept", body);
  runtime().effect("detached", body).detach();
  {
    const Handle dropped = runtime().effect("dropped", body);
  }
  settle();
  ran();
  set("s", 1);
  CHECK(ran() == "kept detached");
  CHECK(kept.active());
  kept.cancel();
  kept.cancel();
  CHECK_FALSE(kept.active());
}

TEST_CASE_FIXTURE(EveryDriver, "a scope cancels newest first, and can be used again") {
  const Action body = [&](Tx& tx) { tx.on_cleanup(noting(tx.node())); };
  Scope scope;
  const Cell<> c = scope.add(runtime().compute("c", sums({}, 1)));
  scope.add(runtime().effect("old", body));
  scope.add(runtime().effect("new", body));
  CHECK(pull(c) == "1");
  scope.cancel();
  scope.add(runtime().effect("again", body));
  settle();
  CHECK(notes() == "new old");
  CHECK(nodes() == "again");
}

TEST_CASE_FIXTURE(EveryDriver, "cleanups run once, children first and newest first") {
  effect("parent", [&](Tx& tx) {
    number(tx, "s");
    note("run");
    tx.on_cleanup(noting("p1"));
    tx.effect(Action([&](Tx& child) { child.on_cleanup(noting("a")); }));
    tx.effect(Action([&](Tx& child) {
      child.on_cleanup(noting("b"));
      add_effect(child, "grandchild", [&](Tx& inner) { inner.on_cleanup(noting("bb")); });
    }));
    tx.on_cleanup(noting("p2"));
  });
  set("s", 1);
  CHECK(notes() == "run bb b a p2 p1 run");
  remove("parent");
  CHECK(notes() == "bb b a p2 p1");
  restart();
  CHECK(notes() == "");
}

TEST_CASE_FIXTURE(EveryDriver, "a cleanup that throws is reported, and the others still run") {
  effect("view", [&](Tx& tx) {
    tx.on_cleanup(noting("first"));
    tx.on_cleanup([] { throw std::runtime_error("no"); });
    tx.on_cleanup(noting("third"));
  });
  remove("view");
  CHECK(notes() == "third first");
  CHECK(errors() == "view:thrown");
}

TEST_CASE_FIXTURE(EveryDriver, "the cleanups of a run that throws are not lost") {
  pull("s");
  effect("view", [&](Tx& tx) {
    tx.on_cleanup(noting("released"));
    tx.get("s");
  });
  CHECK(errors() == "view:absent");
  set("s", 1);
  CHECK(notes() == "released");
}

TEST_CASE_FIXTURE(EveryDriver, "what a cleanup reads does not wake the effect that removed its node") {
  effect("victim", [&](Tx& tx) {
    tx.on_cleanup([&] {
      runtime().pull("s");
      note("cleaned");
    });
  });
  effect("remover", [&](Tx&) { node("victim").cancel(); });
  settle();
  CHECK(notes() == "cleaned");
  ran();
  set("s", 1);
  CHECK(ran() == "");
}

TEST_CASE_FIXTURE(EveryDriver, "a call from inside a body takes effect after the pass") {
  handle("add", appends("log"));
  effect("caller", [&](Tx& tx) {
    if (number(tx, "s") == 0) return;
    runtime().set("t", 1);
    runtime().send("add", 1);
    runtime().effect("made", Action([](Tx&) {})).detach();
  });
  watch("later", [](Tx& tx) { return Json{number(tx, "s"), number(tx, "t")}; });
  set("s", 1);
  settle();
  CHECK(seen("later") == "[[0,0],[1,0],[1,1]]");
  CHECK(held("log") == "[1]");
  CHECK(nodes() == "add caller later made");
}

TEST_CASE_FIXTURE(EveryDriver, "waiting inside a body or a hook fails, since it could never end") {
  const auto wait = [&] {
    note(code_of([&] { runtime().get("s"); }));
    note(code_of([&] { runtime().idle().wait(); }));
    note(code_of([&] { runtime().shutdown(1s); }));
  };
  effect("view", [=](Tx& tx) {
    wait();
    tx.after_commit(wait);
    tx.on_cleanup(wait);
  });
  remove("view");
  CHECK(split(notes()) == std::vector<std::string>(9, "would_deadlock"));
}

TEST_CASE_FIXTURE(EveryDriver, "log goes to the console hook, with the name of its node") {
  restart({.on_console = [&](const std::string& name, const std::string& text) { note(name + ":" + text); }});
  effect("view", [](Tx& tx) { tx.log("hello"); });
  CHECK(notes() == "view:hello");
}

TEST_CASE_FIXTURE(EveryDriver, "a callback that throws is reported, and stops nothing") {
  edit([&](Tx& tx) {
    tx.after_commit([] { throw std::runtime_error("no"); });
    tx.after_commit(noting("second"));
    runtime().set("x", 1).then([](const Future<>&) { throw std::runtime_error("no"); });
  });
  settle();
  CHECK(notes() == "second");
  CHECK(split(errors()).size() == 2);
  CHECK(pull("x") == "1");
}

TEST_CASE_FIXTURE(EveryDriver, "hooks that throw stop nothing") {
  const auto fail = [](const auto&...) { throw std::runtime_error("a hook threw, as this test intends"); };
  restart({.on_error = fail, .on_non_settling = fail, .on_trace = fail});
  watch("broken", [](Tx& tx) { return tx.get("missing"); });
  compute("a", sums({"b"}, 1));
  compute("b", sums({"a"}, 1));
  watch("ring", reads("a"));
  remove("ring");
  handle("add", increments("n"));
  watch("view", sums({"n"}));
  CHECK(outcome_of(send("add")) == "handled");
  CHECK(seen("view") == "[0,1]");
}

TEST_CASE_FIXTURE(EveryDriver, "a key function decides which events wait for each other") {
  restart({.lane_key = [](const Address&, const Json& event) { return event.at(0).get<std::string>(); }});
  compute("slow", sums({"s"}), {.gate = {.debounce = 1h}});
  pull("slow");
  set("s", 1);
  handle("add", [](Tx& tx, const Json& event) {
    if (event == Json{"a", 1}) tx.get("slow");
    tx.push("log", event);
  });
  runtime().send("add", {"a", 1});
  runtime().send("add", {"a", 2});
  runtime().send("add", {"b", 1}).wait();
  CHECK(held("log") == R"([["b",1]])");
  gate("slow", {});
  CHECK(held("log") == R"([["b",1],["a",1],["a",2]])");
  CHECK(outcome_of(send("add", "has no key")) == "failed:thrown");
  CHECK(errors() == "add:thrown");
}

TEST_CASE_FIXTURE(EveryDriver, "a full lane refuses a send, and takes more once it has room") {
  restart({.limits = {.lane_capacity = 2}});
  compute("slow", sums({"s"}), {.gate = {.debounce = 1h}});
  pull("slow");
  set("s", 1);
  handle("add", appends("log"), {.reads = {"slow"}});
  runtime().send("add", 1);
  runtime().send("add", 2);
  const auto refused = runtime().send("add", 3);
  refused.wait();
  CHECK(outcome_of(refused) == "failed:lane_full");
  gate("slow", {});
  send("add", 4);
  CHECK(held("log") == "[1,2,4]");
  CHECK(errors() == "add:lane_full");
}

TEST_CASE_FIXTURE(EveryDriver, "one call too many for the runner is refused, and the others are kept") {
  restart({.limits = {.waiting_calls = 10}});
  std::vector<Future<>> accepted;
  const Action flood = [&](Tx&) {
    note(code_of([&] {
      while (accepted.size() < 100) accepted.push_back(runtime().set("n", accepted.size() + 1));
    }));
  };
  runtime().edit(flood).get();
  CHECK(notes() == "limit");
  REQUIRE(accepted.size() == 10);
  accepted.back().get();
  CHECK(pull("n") == "10");
}

}  // namespace
}  // namespace weft::test
