// The answers to "why", the graph snapshot and the idempotency validator.

#include "tests/tasks/airfield.hpp"

#include <stdexcept>

namespace weft::test {
namespace {

TEST_CASE_FIXTURE(EveryDriver, "why gives the chain from an event or a write to a run") {
  compute("total", sums({"cart/qty"}));
  watch("view", reads("total"));
  handle("add", increments("cart/qty"));
  CHECK(runtime().why("total") ==
        "ran with no changed input: it was its first run, a retry or a call of invalidate()");
  send("add");
  set("cart/note", "another field");
  CHECK(runtime().why(Cell<>("total")) == "ran: cart/qty changed, by event add");
  CHECK(runtime().why("view") == "ran: total changed, because cart/qty changed, by event add");
  set("cart/qty", 5);
  CHECK(runtime().why("total") == "ran: cart/qty changed, by the host's set");
  edit([](Tx& tx) { tx.set("cart/qty", 6); }, {.name = "import"});
  CHECK(runtime().why("total") == "ran: cart/qty changed, by edit import");
  CHECK(code_of([this] { static_cast<void>(runtime().why("nothing")); }) == "bad_argument");
}

TEST_CASE_FIXTURE(Simulated, "why names another runtime's commit, and answers inside a body") {
  effect("e", [this](Tx& tx) {
    if (number(tx, "s") != 0) note(runtime().why("e"));
  });
  peer().set("s", 1);
  CHECK(notes() == "is being brought up to date now");
  CHECK(runtime().why("e") == "ran: s changed, in the store");
}

TEST_CASE_FIXTURE(Airfield, "why says what kept a node from running") {
  compute("unread", sums({"s"}));
  compute("sign", [](Tx& tx) { return Json(number(tx, "s") >= 0); });
  watch("spared", reads("sign"));
  compute("slow", sums({"s"}), {.gate = {.debounce = 100ms}});
  watch("behind", reads("slow"));
  boundary("tab", BoundaryKind::offscreen);
  watch("hidden", sums({"s"}), {.in = "tab"});
  task("page", sums({}));
  compute("title", reads("page"));
  watch("waiting", reads("title"));
  hide("tab");
  set("s", 1);
  advance(30ms);
  CHECK(runtime().why("unread") == "did not run: it is dormant, since nothing live reads it");
  CHECK(runtime().why("spared").starts_with("did not run: its inputs were equal"));
  CHECK(runtime().why("slow") == "did not run: it is gated until 100 ms, which is in 70 ms");
  CHECK(runtime().why("behind") == "did not run: its input slow is gated until 100 ms, which is in 70 ms");
  CHECK(runtime().why("hidden") == "did not run: it is held by the boundary tab, which is hidden");
  CHECK(runtime().why("waiting") == "is pending: it waits for the task page");
}

TEST_CASE_FIXTURE(Simulated, "why gives an effect's error, until it recovers") {
  effect("e", [](Tx& tx) {
    if (number(tx, "s") == 1) throw std::runtime_error("no");
  });
  set("s", 1);
  CHECK(errors() == "e:thrown");
  CHECK(runtime().why("e") == "failed with \"e: no\", and ran: s changed, by the host's set");
  set("s", 2);
  CHECK(runtime().why("e") == "ran: s changed, by the host's set");
}

TEST_CASE_FIXTURE(Airfield, "why says what an event is parked behind") {
  task("rate", sums({}));
  handle("pay", [](Tx& tx, const Json&) { tx.set("paid", tx.get("rate")); });
  handle("log", increments("lines"));
  CHECK(runtime().why("pay") == "has no event waiting");
  send("pay");
  send("log");
  CHECK(runtime().why("pay") == "has an event that is parked until there is a result from the task rate");
  CHECK(runtime().why("log").starts_with(
      "has an event that is behind one of pay in its lane, which is parked"));
  CHECK(
      runtime().graph().get()["events"].dump() ==
      R"([{"state":"waiting","stream":"pay","wait":"task"},{"state":"waiting","stream":"log","wait":"turn"}])");
  land("rate");
}

TEST_CASE_FIXTURE(Simulated, "why cuts a long chain short") {
  for (int i = 1; i <= 100; ++i) compute("n" + std::to_string(i), sums({"n" + std::to_string(i - 1)}));
  watch("e", reads("n100"));
  set("n0", 1);
  const std::string why = runtime().why("e");
  CHECK(why.find("n93 changed, because 86 more changed, because n6 changed") != std::string::npos);
  CHECK(why.ends_with("n0 changed, by the host's set"));
}

TEST_CASE_FIXTURE(Airfield, "a snapshot has each node's state and edges") {
  compute("a", sums({"s/x"}), {.writes = {"side/y"}});
  compute("unread", sums({"a"}));
  view("e", reads("a"));
  CHECK(runtime().graph().get()["nodes"] == Json::parse(R"([
    {"id": 1, "name": "a", "kind": "computation", "live": true, "state": "clean",
     "reads": ["s/x"], "inputs": [], "writes": ["a", "side/y"]},
    {"id": 2, "name": "unread", "kind": "computation", "live": false, "state": "suspect",
     "reads": [], "inputs": [], "writes": ["unread"]},
    {"id": 3, "name": "e", "kind": "effect", "live": true, "state": "clean",
     "reads": ["a"], "inputs": [1], "writes": []}])"));
}

/// Notes each node that the validator blames.
struct Validated : Simulated {
  Validated() {
    restart({.on_trace =
                 [this](const Trace& trace) {
                   if (const auto* blamed = std::get_if<IdempotencyTrace>(&trace))
                     note(blamed->node + ": " + blamed->difference);
                 },
             .check_idempotency = true});
  }
};

TEST_CASE_FIXTURE(Validated, "the validator names a computation whose second run would change something") {
  compute("counter", [calls = 0](Tx&) mutable { return Json(++calls); });
  CHECK(pull("counter") == "1");
  CHECK(notes() == "counter: it returned 1 and then 2");
  compute("appender", [](Tx& tx) { return tx.push("log", 0), Json(0); }, {.writes = {"log"}});
  CHECK(pull("log") == "[0]");
  CHECK(notes() == "appender: it left nothing at log/1 and then wrote 0");
}

TEST_CASE_FIXTURE(Validated, "the validator does not blame a write of what is there, or a change of input") {
  compute("careful",
          [](Tx& tx) {
            if (number(tx, "copy") != number(tx, "s")) tx.set("copy", number(tx, "s"));
            return Json(number(tx, "s"));
          },
          {.writes = {"copy"}});
  watch("e", reads("careful"));
  runtime().set("s", 1);
  turn();
  set("s", 2);
  CHECK(held("copy") == "2");
  CHECK(notes().empty());
}

TEST_CASE_FIXTURE(Validated, "the validator's run sends nothing, makes nothing and undoes nothing") {
  handle("ping", increments("pings"));
  compute("parent", [this](Tx& tx) {
    tx.send("ping");
    tx.on_cleanup(noting(tx.validating() ? "second" : "first"));
    tx.effect([this](Tx&) { see("child", 0); });
    return Json(0);
  });
  watch("e", reads("parent"));
  CHECK(stored("pings") == "1");
  CHECK(seen("child") == "[0]");
  CHECK(notes() == "second");
  remove("parent");
  CHECK(notes() == "first");
}

}  // namespace
}  // namespace weft::test
