// Liveness, order, owners, errors and cycles: R1-R11.

#include "tests/runtime/rig.hpp"

#include <stdexcept>

namespace weft::test {
namespace {

/// Reads `then` if `condition` is 1, and `otherwise` if not.
Formula chooses(const Address& condition, const Address& then, const Address& otherwise) {
  return [=](Tx& tx) { return number(tx, number(tx, condition) == 1 ? then : otherwise); };
}

/// Throws while the value there is negative.
Formula demands_natural(const Address& address) {
  return [=](Tx& tx) {
    if (number(tx, address) < 0) throw std::runtime_error("negative");
    return 7;
  };
}

TEST_CASE_FIXTURE(Simulated, "a cycle goes dormant with its only effect") {
  compute("a", [](Tx& tx) { return std::max(number(tx, "s"), number(tx, "b")); });
  compute("b", sums({"a"}));
  watch("view", reads("a"));
  CHECK(live_computations() == "a b");
  remove("view");
  ran();
  set("s", 1);
  CHECK(live_computations() == "");
  CHECK(ran() == "");
}

TEST_CASE_FIXTURE(Simulated, "a cycle goes dormant when the provisional demand on a member ends") {
  compute("n", [](Tx& tx) { return std::max(number(tx, "s"), number(tx, "m")); });
  effect("parent", [](Tx& tx) { add_computation(tx, "m", sums({"n"})); });
  CHECK(held("m") == "0");
  CHECK(live_computations() == "");
  ran();
  set("s", 1);
  CHECK(ran() == "");
}

TEST_CASE_FIXTURE(Simulated, "a root that has lost its reader goes dormant when it ceases to be a root") {
  compute("slow", sums({"s"}), {.gate = {.debounce = 100ms}});
  watch("view", reads("slow"));
  handle("save", [](Tx& tx, const Json&) { tx.set("saved", tx.get("slow")); });
  set("s", 1);
  send("save");
  remove("view");
  CHECK(live_computations() == "slow");
  advance(100ms);
  CHECK(stored("saved") == "1");
  CHECK(live_computations() == "");
}

TEST_CASE_FIXTURE(Simulated, "a chain that changed while dormant runs when it is next watched") {
  compute("a", sums({"s"}));
  compute("b", sums({"a"}));
  watch("view", reads("b"));
  remove("view");
  set("s", 1);
  CHECK(ran() == "a b view");
  watch("view", reads("b"));
  CHECK(ran() == "a b view");
  CHECK(seen("view") == "[0,1]");
}

TEST_CASE_FIXTURE(Simulated, "a writer that replaces another at once collects its demand") {
  compute("c", sums({"s"}, 1));
  watch("view", reads("c"));
  node("c").cancel();
  compute("c", sums({"s"}, 2));
  CHECK(ran() == "c view c view");
  CHECK(seen("view") == "[1,2]");
}

TEST_CASE_FIXTURE(Simulated, "a node whose input changed and changed back while it slept does not run") {
  set("s", 1);
  compute("c", sums({"s"}));
  pull("c");
  set("s", 2);
  set("s", 1);
  CHECK(pull("c") == "1");
  CHECK(ran() == "c");
}

TEST_CASE_FIXTURE(Simulated, "a computation shows an edit what follows from its own writes") {
  compute("c", sums({"s"}));
  edit([&](Tx& tx) {
    tx.set("s", 1);
    see("edit", tx.get("c"));
  });
  CHECK(seen("edit") == "[1]");
  CHECK(pull("c") == "1");
}

TEST_CASE_FIXTURE(Simulated, "a side-write is demanded by reads at, above and below it, but not beside it") {
  compute("c",
          [](Tx& tx) {
            tx.set("d/a/x", number(tx, "s"));
            return 0;
          },
          {.writes = {"d/a"}});
  watch("beside", reads("d/b"));
  CHECK(ran() == "beside");
  CHECK(pull("d") == R"({"a":{"x":0}})");
  set("s", 1);
  CHECK(pull("d/a/x") == "1");
  CHECK(live_computations() == "");
}

TEST_CASE_FIXTURE(Simulated, "a pass runs render effects, user effects, new children, then events") {
  handle("click", increments("n"));
  effect("user1", [](Tx& tx) {
    if (number(tx, "s") == 0) return;
    tx.send("click");
    add_computation(tx, "child", sums({}));
  });
  watch("render1", reads("s"), {.phase = Phase::render});
  watch("user2", reads("s"));
  watch("render2", reads("s"), {.phase = Phase::render});
  ran();
  set("s", 1);
  CHECK(ran() == "render1 render2 user1 user2 child click");
}

TEST_CASE_FIXTURE(Simulated,
                  "two effects that write one address end the same, whichever is invalidated first") {
  effect("first", [](Tx& tx) { tx.set("out", {"first", number(tx, "a")}); });
  effect("second", [](Tx& tx) { tx.set("out", {"second", number(tx, "b")}); });
  edit([](Tx& tx) {
    tx.set("a", 1);
    tx.set("b", 1);
  });
  CHECK(held("out/0") == R"("second")");
  edit([](Tx& tx) {
    tx.set("b", 2);
    tx.set("a", 2);
  });
  CHECK(held("out/0") == R"("second")");
}

TEST_CASE_FIXTURE(Simulated, "a child from the first run does not run when its owner is about to drop it") {
  effect("parent", [](Tx& tx) {
    if (!tx.peek("s")) {
      add_computation(tx, "child", sums({"s"}));
      tx.peek("child");
    }
    number(tx, "s");
  });
  watch("outsider", reads("child"), {.phase = Phase::render});
  ran();
  set("s", 1);
  CHECK(ran() == "parent outsider");
  CHECK(nodes() == "parent outsider");
  CHECK(held("child") == "absent");
}

TEST_CASE_FIXTURE(Simulated, "a keyed child takes the new body, and one with no key goes at each run") {
  effect("parent", [&](Tx& tx) {
    const std::string run = std::to_string(number(tx, "s"));
    const auto child = [this, run](const char* kind) -> Action {
      return [this, name = kind + run](Tx& inner) {
        number(inner, "t");
        note(name);
      };
    };
    add_effect(tx, "keyed", child("keyed"));
    tx.effect(child("plain"));
  });
  set("s", 1);
  CHECK(notes() == "keyed0 plain0 keyed1 plain1");
  set("t", 1);
  CHECK(notes() == "keyed1 plain1");
  remove("parent");
  CHECK(nodes() == "");
}

TEST_CASE_FIXTURE(Simulated, "a failed run keeps the children that it had and those that it made") {
  effect("parent", [](Tx& tx) {
    const int s = number(tx, "s");
    add_computation(tx, "child" + std::to_string(s), sums({"t"}));
    if (s == 1) throw std::runtime_error("no");
  });
  set("s", 1);
  CHECK(errors() == "parent:thrown");
  CHECK(nodes() == "parent child0 child1");
  set("s", 2);
  CHECK(nodes() == "parent child2");
}

TEST_CASE_FIXTURE(Simulated, "a dormant owner is not run for its child") {
  compute("parent", [](Tx& tx) {
    add_computation(tx, "child", sums({"s"}));
    return number(tx, "s");
  });
  pull("parent");
  watch("view", reads("child"));
  ran();
  set("s", 1);
  CHECK(ran() == "child view");
}

TEST_CASE_FIXTURE(Simulated, "a parent that makes and drops children for ever stays bounded") {
  effect("parent", [](Tx& tx) {
    add_computation(tx, "row" + std::to_string(number(tx, "s")), sums({"s"}));
    tx.effect(Action([](Tx& inner) { number(inner, "s"); }));
  });
  for (int i = 1; i <= 100; ++i) set("s", i);
  CHECK(runtime().nodes().get().size() == 3);
}

TEST_CASE_FIXTURE(Simulated, "a node that throws depends on what it read, even if that was absent") {
  watch("view", [](Tx& tx) { return number(tx, "flag") == 1 ? tx.get("y") : Json(0); });
  set("flag", 1);
  CHECK(errors() == "view:absent");
  set("y", 5);
  CHECK(seen("view") == "[0,5]");
}

TEST_CASE_FIXTURE(Simulated, "the same error again wakes nobody, and another does") {
  compute("c", [](Tx& tx) -> Json { throw std::runtime_error(number(tx, "s") < 2 ? "small" : "big"); });
  watch("view", reads("c"));
  CHECK(code_of(set("s", 1)) == "none");
  CHECK(ran() == "c view c");
  set("s", 2);
  CHECK(ran() == "c view");
  CHECK(errors() == "c:thrown c:thrown");
}

TEST_CASE_FIXTURE(Simulated, "an error is reported for each root that it escapes, and not if it is caught") {
  set("s", -1);
  compute("c", demands_natural("s"));
  compute("via", reads("c"));
  watch("careful", [](Tx& tx) { return code_of([&] { tx.get("via/field"); }); });
  CHECK(seen("careful") == R"(["thrown"])");
  CHECK(errors() == "");
  compute("index", reads("via"), {.envelope = {"by"}});
  handle("click", [](Tx& tx, const Json&) { tx.get("via"); });
  send("click");
  edit([](Tx& tx) { tx.size("via"); });
  CHECK(errors() == "c:thrown c:thrown c:thrown");
  CHECK(ran() == "c via careful index click");
}

TEST_CASE_FIXTURE(Simulated, "readers of declared writes and of an envelope get the writer's error") {
  const auto writes = [](const Address& side) -> Formula {
    return [=](Tx& tx) {
      tx.set(side, number(tx, "s"));
      return demands_natural("s")(tx);
    };
  };
  compute("declared", writes("side"), {.writes = {"side"}});
  compute("index", writes("by/key"), {.envelope = {"by"}});
  watch("of_side", reads("side"));
  watch("of_index", reads("by/key"));
  set("s", -1);
  CHECK(sorted(errors()) == "declared:thrown index:thrown index:thrown");
  set("s", 0);
  CHECK(seen("of_side") == "[0,0]");
  CHECK(seen("of_index") == "[0,0]");
}

TEST_CASE_FIXTURE(Simulated,
                  "a write outside the surface fails the run, names the address, and is not saved") {
  set("side/out", link("elsewhere"));
  compute("caught", [](Tx& tx) { return code_of([&] { tx.set("d/b", 1); }); }, {.writes = {"d/a"}});
  compute("linked",
          [](Tx& tx) {
            tx.set("side/out/x", 1);
            return 0;
          },
          {.writes = {"side"}});
  CHECK_THROWS_WITH(pull("caught"), doctest::Contains("d/b"));
  CHECK_THROWS_WITH(pull("linked"), doctest::Contains("elsewhere"));
  CHECK(errors() == "caught:write_surface linked:write_surface");
  CHECK(held("d") == "absent");
  CHECK(held("elsewhere") == "absent");
}

TEST_CASE_FIXTURE(Simulated, "a node is woken by another of the same name") {
  const Handle reader = runtime().effect("twin", Action([&](Tx& tx) { see("reader", number(tx, "x")); }));
  effect("twin", [](Tx& tx) { tx.set("x", number(tx, "s") + 1); });
  set("s", 1);
  CHECK(seen("reader") == "[0,1,2]");
}

TEST_CASE_FIXTURE(Simulated, "a node that overwrote what it read is woken when the old value returns") {
  set("s", 9);
  effect("clamp", [](Tx& tx) { tx.set("s", std::min(number(tx, "s"), 5)); });
  set("s", 9);
  CHECK(ran() == "clamp clamp");
  CHECK(held("s") == "5");
}

TEST_CASE_FIXTURE(Simulated, "an effect is woken by a computation that its own write changed") {
  compute("c", sums({"s"}));
  effect("loop", [](Tx& tx) { tx.set("s", std::min(number(tx, "c") + 1, 2)); });
  CHECK(ran() == "c loop c loop c loop");
  CHECK(held("c") == "2");
}

TEST_CASE_FIXTURE(Simulated, "an effect that cancels itself and reads on is never run again") {
  compute("b", sums({"t"}));
  effect("once", [&](Tx& tx) {
    if (number(tx, "s") == 0) return;
    node("once").cancel();
    tx.get("b");
  });
  set("s", 1);
  ran();
  set("t", 1);
  set("s", 2);
  CHECK(ran() == "");
  CHECK(nodes() == "b");
  CHECK(live_computations() == "");
}

TEST_CASE_FIXTURE(Simulated, "an effect that is cancelled earlier in the pass does not run") {
  effect("first", [&](Tx& tx) {
    if (number(tx, "s") == 1) node("second").cancel();
  });
  watch("second", reads("s"));
  ran();
  set("s", 1);
  CHECK(ran() == "first");
}

TEST_CASE_FIXTURE(Simulated, "the sixth repair of an output in a row backs off, until an input changes") {
  compute("c", sums({"s"}));
  watch("view", reads("c"));
  for (int repair = 1; repair <= 5; ++repair) set("c", -1);
  CHECK(ran() == "c view c c c c c");
  set("c", -1);
  advance(249ms);
  CHECK(held("c") == "-1");
  advance(1ms);
  CHECK(held("c") == "0");
  erase("c");
  advance(499ms);
  CHECK(held("c") == "absent");
  advance(1ms);
  set("s", 1);
  set("c", -1);
  CHECK(held("c") == "1");
}

TEST_CASE_FIXTURE(Simulated, "a cycle that converges is neither backed off nor reported") {
  compute("a", [](Tx& tx) { return std::min(number(tx, "b") + 1, 3); });
  compute("b", sums({"a"}));
  watch("view", reads("a"));
  CHECK(held("a") == "3");
  CHECK(held("b") == "3");
  CHECK(unsettled() == "");
  CHECK_FALSE(simulation().next_timer().has_value());
}

TEST_CASE_FIXTURE(Simulated,
                  "the backoff of a loop doubles to 2 s within one episode, and then starts anew") {
  set("go", 1);
  compute("a", [](Tx& tx) { return number(tx, "go") == 1 ? number(tx, "b") + 1 : 0; });
  effect("copy", [](Tx& tx) { tx.set("c", number(tx, "a")); });
  effect("back", [](Tx& tx) { tx.set("b", number(tx, "c")); });
  CHECK(split(unsettled()).size() == 1);
  for (const auto backoff : {250ms, 500ms, 1000ms, 2000ms, 2000ms}) {
    INFO(backoff.count());
    ran();
    advance(backoff - 1ms);
    CHECK(ran() == "");
    advance(1ms);
    CHECK(ran() != "");
  }
  CHECK(unsettled() == "");
  set("go", 0);
  advance(5s);
  CHECK_FALSE(simulation().next_timer().has_value());
  set("go", 1);
  CHECK(split(unsettled()).size() == 1);
  CHECK(simulation().next_timer() == 250ms);
}

TEST_CASE_FIXTURE(Simulated, "a relay that needs more than the ten rounds of a pass goes on in the next") {
  // Each effect wakes the one registered before it, and so needs a round of its own.
  for (int i = 12; i >= 1; --i) {
    effect("e" + std::to_string(i),
           [i](Tx& tx) { tx.set("x" + std::to_string(i), number(tx, "x" + std::to_string(i - 1))); });
  }
  ran();
  set("x0", 1);
  CHECK(ran() == "e1 e2 e3 e4 e5 e6 e7 e8 e9 e10 e11 e12");
  CHECK(unsettled() == "");
}

TEST_CASE_FIXTURE(Simulated, "effects that feed later ones all run in one round") {
  for (int i = 1; i <= 30; ++i) {
    effect("e" + std::to_string(i),
           [i](Tx& tx) { tx.set("x" + std::to_string(i), number(tx, "x" + std::to_string(i - 1))); });
  }
  set("x0", 1);
  CHECK(held("x30") == "1");
  CHECK(unsettled() == "");
}

TEST_CASE_FIXTURE(Simulated, "an input that is only passed on as a link is not demanded") {
  compute("x", sums({"s"}, 1));
  compute("y", sums({"s"}, 2));
  compute("pick", [](Tx& tx) { return link(number(tx, "c") == 0 ? "x" : "y"); });
  watch("view", chooses("off", "s", "pick"));
  set("s", 1);
  CHECK(ran() == "pick x view x view");
  CHECK(live_computations() == "x pick");
}

}  // namespace
}  // namespace weft::test
