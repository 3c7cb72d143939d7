// A named child follows its parent (W6).

#include "tests/runtime/rig.hpp"

namespace weft::test {
namespace {

/// Reads `rate`, and gives `net` times that by way of a child.
Formula captures_rate(const std::string& fingerprint = {}) {
  return [fingerprint](Tx& tx) {
    const int rate = number(tx, "rate");
    add_computation(tx, "gross", [rate](Tx& inner) { return number(inner, "net") * rate; },
                    {.fingerprint = fingerprint});
    number(tx, "later");
    return tx.get("gross");
  };
}

TEST_CASE_FIXTURE(EveryDriver, "a child takes the new body just when an earlier read has changed") {
  set("net", 10);
  set("rate", 2);
  watch("page", captures_rate());
  ran();
  set("later", 1);
  CHECK(ran() == "page");
  set("rate", 3);
  CHECK(ran() == "gross page");
  CHECK(seen("page") == "[20,20,30]");
}

TEST_CASE_FIXTURE(Simulated, "a child with an equal fingerprint is left alone") {
  watch("page", captures_rate("1"));
  ran();
  set("rate", 3);
  CHECK(ran() == "page");
}

TEST_CASE_FIXTURE(Simulated, "a captured value reaches a grandchild, and another reader sees no old value") {
  effect("top", [](Tx& tx) {
    add_effect(tx, "middle", [rate = number(tx, "rate")](Tx& middle) {
      add_computation(middle, "leaf", [rate](Tx&) { return rate; });
    });
  });
  watch("view", [](Tx& tx) { return Json{number(tx, "rate"), number(tx, "leaf")}; });
  set("rate", 3);
  CHECK(seen("view") == "[[0,0],[3,3]]");
}

TEST_CASE_FIXTURE(Simulated, "a child effect that takes a new body still waits at its gate") {
  effect("parent", [this](Tx& tx) {
    add_effect(tx, "save", [this, text = number(tx, "text")](Tx&) { see("saved", text); },
               {.gate = {.debounce = 100ms}});
  });
  set("text", 1);
  set("text", 2);
  CHECK(seen("saved") == "[0]");
  advance(100ms);
  CHECK(seen("saved") == "[2]");
}

TEST_CASE_FIXTURE(Simulated, "a handler's child takes each event's body, unless that event fails") {
  handle("pick", [](Tx& tx, const Json& event) {
    add_computation(tx, "picked", [event](Tx&) { return event; });
    if (tx.get("picked") == 3) throw std::runtime_error("not that one");
  });
  for (const int event : {1, 2, 3}) send("pick", event);
  CHECK(errors() == "pick:thrown");
  CHECK(pull("picked") == "2");
}

TEST_CASE_FIXTURE(Simulated, "a transition's run gives a child its new body only at publication") {
  set("net", 10);
  compute("parent", captures_rate());
  watch("view", reads("gross"));
  watch("keep", reads("parent"));
  seen("view");
  const Transition change = runtime().transition("change", [](Tx& tx) { tx.set("rate", 4); });
  settle();
  set("net", 11);
  CHECK(seen("view") == "[40,44]");
}

TEST_CASE_FIXTURE(Simulated,
                  "a dropped child's output goes, unless it is in a second space or is cancelled") {
  compute("parent", [](Tx& tx) {
    const std::string n = std::to_string(number(tx, "n"));
    for (const std::string& name : {"near" + n, "far:row" + n, "own" + n + "@local"}) {
      add_computation(tx, name, sums({}, 1));
      if (!name.ends_with("@local")) tx.get(name);
    }
    return n;
  });
  watch("view", reads("parent"));
  set("n", 1);
  CHECK(stored("near0") == "absent");
  CHECK(held("own0@local") == "absent");
  CHECK(stored("far:row0") == "1");
  remove("parent");
  CHECK(stored("near1") == "1");
}

}  // namespace
}  // namespace weft::test
