// What events, edits and hosts wait for (W4, W5, W7), and what goes on while a space does not load.

#include "tests/runtime/rig.hpp"

namespace weft::test {
namespace {

/// A task that gives `n`, after as many milliseconds as `delay` says.
void add_fetch(Rig& rig) {
  rig.keep("fetch", rig.runtime().task("fetch", [&rig](Tx& tx, const TaskRun<>& run) {
    const std::chrono::milliseconds delay(number(tx, "delay"));
    rig.simulation().after(delay, [run, n = number(tx, "n")] { run.resolve(Json(n)); });
  }));
  rig.compute("twice", sums({"fetch", "fetch"}));
  rig.watch("view", reads("twice"));
  rig.advance(1ms);
}

TEST_CASE_FIXTURE(Simulated, "an event fails after 30 s of waiting for a newer result, and names the task") {
  add_fetch(*this);
  handle("charge", [](Tx& tx, const Json&) { tx.set("charged", tx.get("twice")); });
  handle("other", increments("others"));
  set("delay", 60'000);
  const Future<Outcome> charge = send("charge");
  send("other");
  CHECK(pull("twice") == "0");
  advance(29s);
  CHECK(held("others") == "absent");
  advance(2s);
  CHECK(outcome_of(charge) == "failed:timed_out");
  CHECK(charge.get().error->message().find("fetch") != std::string::npos);
  CHECK(errors() == "charge:timed_out");
  CHECK(held("others") == "1");
}

TEST_CASE_FIXTURE(Simulated, "with several keys, an event waits just for the earlier ones that share one") {
  restart(
      {.lane_keys = [](const Address&, const Json& keys) { return keys.get<std::vector<std::string>>(); }});
  add_fetch(*this);
  handle("move", [](Tx& tx, const Json& keys) {
    if (keys == Json{"b"}) tx.get("fetch");
    std::string word;
    for (const Json& key : keys) word += key.get<std::string>();
    tx.push("done", word);
  });
  set("delay", 100);
  for (const char* keys :
       {R"(["b"])", R"(["c", "b"])", R"(["a"])", R"(["a", "c"])", R"(["d"])", R"(["a"])", "[]"})
    send("move", Json::parse(keys));
  CHECK(held("done") == R"(["a","d",""])");
  conflict("move");
  advance(100ms);
  CHECK(stored("done") == R"(["a","d","","b","cb","ac","a"])");
}

TEST_CASE_FIXTURE(Simulated, "asking whether a task is pending parks nothing, even through a computation") {
  add_fetch(*this);
  compute("spinner", [](Tx& tx) { return tx.pending("fetch"); });
  set("delay", 100);
  edit([](Tx& tx) { tx.set("got", Json::array({tx.get("spinner"), tx.has_result("fetch")})); });
  CHECK(held("got") == "[true,true]");
}

TEST_CASE_FIXTURE(Simulated, "a transition's edit waits for a task whose result turns out the same") {
  add_fetch(*this);
  set("delay", 100);
  const Transition copy = runtime().transition("copy", [](Tx& tx) { tx.set("got", tx.get("twice")); });
  advance(50ms);
  CHECK(held("got") == "absent");
  advance(50ms);
  CHECK(held("got") == "0");
}

TEST_CASE_FIXTURE(Simulated, "an edit waits at a gate, and a pull does not") {
  compute("slow", sums({"n"}), {.gate = {.debounce = 100ms}});
  watch("view", reads("slow"));
  set("n", 1);
  edit([](Tx& tx) { tx.set("got", tx.get("slow")); });
  CHECK(pull("slow") == "0");
  advance(100ms);
  CHECK(held("got") == "1");
}

TEST_CASE_FIXTURE(Simulated, "a materializer recovers though its own input is under its envelope") {
  set("cart/qty", -1);
  compute("total", [](Tx& tx) {
    if (number(tx, "cart/qty") < 0) throw std::runtime_error("negative");
    return number(tx, "cart/qty") * 10;
  });
  compute("fill",
          [](Tx& tx) {
            tx.set("cart/total", tx.get("total"));
            return 0;
          },
          {.envelope = {"cart"}});
  CHECK(code_of([&] { pull("cart/total"); }) == "thrown");
  edit([this](Tx& tx) { see("peeked", *tx.peek("cart/qty")); });
  CHECK(seen("peeked") == "[-1]");
  errors();
  set("cart/qty", 2);
  CHECK(pull("cart/total") == "20");
}

TEST_CASE_FIXTURE(Simulated, "idle opens a slow effect's debounce, and no gate of the host's") {
  const auto slow = [this](Tx& tx) {
    simulation().spend(60ms);
    return number(tx, "n");
  };
  watch("paint", slow);
  watch("save", slow, {.gate = {.debounce = 1h}});
  for (int n = 1; n <= 3; ++n) set("n", n);
  CHECK(seen("paint") == "[0,1,2]");
  const Future<> idle = runtime().idle();
  settle();
  CHECK(code_of(idle) == "none");
  CHECK(seen("paint") == "[3]");
  CHECK(seen("save") == "[0]");
}

TEST_CASE_FIXTURE(Simulated,
                  "calls go on while a space does not load, and those that need it keep their order") {
  set("near", 0);
  runtime().set("far:n", 1);
  runtime().edit([](Tx& tx) { tx.set("far:n", number(tx, "far:n") * 10); });
  runtime().set("near", 1);
  const Future<std::optional<Json>> near = runtime().held("near");
  for (int step = 0; step < 200; ++step) {
    simulation().fail_store_call(runtime(), 1, Simulation::Moment::before);
    simulation().settle(1);
    if (step == 100) simulation().spend(2s);
  }
  REQUIRE(near.ready());
  CHECK(near.get() == Json(1));
  CHECK(stored("far:n") == "absent");
  set("far:last", 1);
  advance(5s);
  CHECK(stored("far:n") == "10");
  CHECK(stored("far:last") == "1");
}

TEST_CASE("a space that nothing needs is released, and is right when it loads again") {
  int loads = 0;
  Rig rig(std::make_shared<Simulation>(SimulationOptions{.check_invariants = true}), Driver::own_thread,
          {.store = "memory:tenants"});
  Rig other = rig.peer({.store = "memory:tenants"});
  rig.watch("view", reads("watched:n"));
  for (const char* space : {"idle", "watched"}) rig.set(std::string(space) + ":n", 1);
  rig.set("idle:draft@local", 7);
  for (; rig.held("idle:n") != "absent" && loads < 10; ++loads) {
    for (int minute = 0; minute < 3; ++minute) {
      rig.advance(61s);
      rig.set("tick", minute);
    }
  }
  CHECK(loads == 1);
  for (const char* space : {"idle", "watched"}) other.set(std::string(space) + ":n", 2);
  rig.set("fresh:n", 3);
  CHECK(rig.seen("view") == R"(["absent",1,2])");
  CHECK(rig.pull("idle:n") == "2");
  CHECK(rig.pull("idle:draft@local") == "7");
  CHECK(rig.pull("fresh:n") == "3");
}

}  // namespace
}  // namespace weft::test
