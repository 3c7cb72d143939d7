// Time gates, and the events that wait for a handler's inputs: G1-G3 and E3.

#include "tests/runtime/rig.hpp"

#include <stdexcept>

namespace weft::test {
namespace {

/// `slow` is `s` behind a debounce, and has just become out of date.
void make_slow(Rig& rig, Duration debounce = 100ms) {
  rig.compute("slow", sums({"s"}), {.gate = {.debounce = debounce}});
  rig.watch("view", reads("slow"));
  rig.set("s", 1);
  rig.ran();
}

Reaction saves(const Address& address) {
  return [=](Tx& tx, const Json&) { tx.push("saved", tx.get(address)); };
}

TEST_CASE_FIXTURE(Simulated, "the wake timer follows a gate that is shortened, cleared or removed") {
  make_slow(*this, 10s);
  CHECK(simulation().next_timer() == 10s);
  gate("slow", {.debounce = 1s});
  CHECK(simulation().next_timer() == 1s);
  gate("slow", {});
  CHECK(ran() == "slow view");
  CHECK_FALSE(simulation().next_timer().has_value());
  gate("slow", {.debounce = 10s});
  set("s", 2);
  remove("slow");
  CHECK_FALSE(simulation().next_timer().has_value());
}

TEST_CASE_FIXTURE(Simulated, "a gated writer holds nothing up, and reading it does not arm its debounce") {
  make_slow(*this);
  advance(60ms);
  watch("late", reads("slow"));
  const Future<> idle = runtime().idle();
  settle();
  CHECK(idle.ready());
  CHECK(ran() == "late");
  advance(40ms);
  CHECK(ran() == "slow view late");
  CHECK(seen("late") == "[0,1]");
}

TEST_CASE_FIXTURE(Simulated, "a retry arms the debounce") {
  make_slow(*this);
  conflict("slow");
  advance(199ms);
  CHECK(stored("slow") == "0");
  advance(1ms);
  CHECK(stored("slow") == "1");
}

TEST_CASE_FIXTURE(Simulated,
                  "a gated node's inputs stay fresh, and each change found restarts its debounce") {
  compute("tens", [](Tx& tx) { return number(tx, "s") / 10; });
  watch("view", reads("tens"), {.gate = {.debounce = 100ms}});
  ran();
  set("s", 10);
  CHECK(ran() == "tens");
  advance(60ms);
  set("s", 20);
  advance(60ms);
  set("s", 21);
  advance(39ms);
  CHECK(ran() == "tens tens");
  advance(1ms);
  CHECK(seen("view") == "[0,2]");
}

TEST_CASE_FIXTURE(Simulated, "a gated node's inputs are refreshed only as far as the first that differs") {
  compute("a", sums({"s"}));
  compute("b", sums({"s"}));
  watch("view", sums({"a", "b"}), {.gate = {.throttle = 100ms}});
  ran();
  set("s", 1);
  CHECK(ran() == "a");
  advance(100ms);
  CHECK(ran() == "b view");
}

TEST_CASE_FIXTURE(Simulated, "a throttle counts from when the last run began") {
  watch("view",
        [&](Tx& tx) {
          simulation().spend(30ms);
          return number(tx, "s");
        },
        {.gate = {.throttle = 100ms}});
  set("s", 1);
  CHECK(simulation().next_timer() == 70ms);
}

TEST_CASE_FIXTURE(Simulated, "a slow computation is not debounced, nor is the quick effect that reads it") {
  compute("heavy", [&](Tx& tx) {
    simulation().spend(60ms);
    return number(tx, "s");
  });
  watch("view", reads("heavy"));
  for (int i = 1; i <= 5; ++i) set("s", i);
  CHECK(seen("view") == "[0,1,2,3,4,5]");
}

TEST_CASE_FIXTURE(Simulated, "a pull gives the held value of a gated writer") {
  make_slow(*this);
  compute("via", sums({"slow"}));
  CHECK(pull("via") == "0");
  advance(100ms);
  CHECK(pull("via") == "1");
}

TEST_CASE_FIXTURE(Simulated, "a parked event holds idle, and a commit with no verdict holds only synced") {
  make_slow(*this);
  handle("save", saves("slow"));
  hold();
  send("save");
  const Future<> idle = runtime().idle();
  const Future<> synced = runtime().synced();
  advance(99ms);
  CHECK_FALSE(idle.ready());
  advance(1ms);
  CHECK(idle.ready());
  CHECK_FALSE(synced.ready());
  release();
  CHECK(synced.ready());
}

TEST_CASE_FIXTURE(Simulated, "a head that falls due while a body takes time is dispatched") {
  make_slow(*this);
  handle("save", saves("slow"));
  send("save");
  effect("busy", [&](Tx&) { simulation().spend(100ms); });
  CHECK(stored("saved") == "[1]");
}

TEST_CASE_FIXTURE(Simulated, "an attempt that parks leaves no trace") {
  make_slow(*this);
  handle("next", increments("n"));
  handle("save", [&](Tx& tx, const Json&) {
    tx.push("log", 1);
    tx.send("next");
    tx.after_commit(noting("committed"));
    add_effect(tx, "child", [](Tx&) {});
    tx.get("slow");
  });
  send("save");
  CHECK(ran() == "");
  CHECK(nodes() == "slow view next save");
  advance(100ms);
  CHECK(ran() == "slow view save child next");
  CHECK(notes() == "committed");
  CHECK(stored("log") == "[1]");
}

TEST_CASE_FIXTURE(Simulated, "a parked event fails when its handler is removed, and the lane moves on") {
  make_slow(*this);
  handle("save", saves("slow"));
  handle("next", increments("n"));
  const auto parked = send("save");
  send("next");
  remove("save");
  advance(100ms);
  CHECK(outcome_of(parked) == "failed:no_handler");
  CHECK(errors() == "save:no_handler");
  CHECK(stored("n") == "1");
}

TEST_CASE_FIXTURE(Simulated, "a parked event goes on when the gated writer is removed") {
  make_slow(*this);
  handle("save", saves("slow"));
  send("save");
  remove("slow");
  CHECK(stored("saved") == "[0]");
}

TEST_CASE_FIXTURE(Simulated, "a handler's dormant input is fresh, even behind a gated envelope") {
  compute("a",
          [](Tx& tx) {
            tx.set("by/key", number(tx, "s"));
            return 0;
          },
          {.envelope = {"by"}, .gate = {.debounce = 100ms}});
  compute("b", reads("by/key"));
  handle("save", saves("b"), {.reads = {"b"}});
  send("save");
  set("s", 1);
  ran();
  send("save");
  advance(100ms);
  CHECK(ran() == "a b save");
  CHECK(stored("saved") == "[0,1]");
}

TEST_CASE_FIXTURE(Simulated, "of the many writers of a hub, a handler runs only the invalid one") {
  std::vector<Address> writers;
  for (int i = 0; i < 200; ++i) {
    writers.emplace_back("w" + std::to_string(i));
    runtime().compute(writers.back(), sums({"s/" + std::to_string(i)})).detach();
  }
  set("s/0", 0);
  compute("hub", sums(writers));
  handle("save", saves("hub"), {.reads = {"hub"}});
  send("save");
  ran();
  set("s/77", 1);
  send("save");
  CHECK(ran() == "w77 hub save");
}

TEST_CASE_FIXTURE(Simulated, "a loop that only a handler reads backs off, and the event parks") {
  compute("a", [](Tx& tx) { return number(tx, "stop") == 1 ? -1 : number(tx, "b") + 1; });
  // A node with a gate takes no turns, so this is a loop and no cycle of computations (W1).
  compute("b", sums({"a"}), {.gate = {.max_wait = 1s}});
  handle("save", saves("a"));
  send("save");
  advance(3s);
  CHECK(events("save") == "waiting");
  CHECK(split(unsettled()).size() == 1);
  set("stop", 1);
  advance(5s);
  CHECK(stored("saved") == "[-1]");
  CHECK(live_computations() == "");
}

TEST_CASE_FIXTURE(Simulated, "a handler never gets a value made from a space that has not loaded") {
  peer().set("far:x", 5);
  compute("c", [&](Tx& tx) {
    see("c", number(tx, "far:x") + number(tx, "empty:x"));
    return tx.get("far:x");
  });
  handle("save", saves("c"));
  simulation().fail_store_call(runtime(), 1, Simulation::Moment::before);
  send("save");
  advance(10s);
  CHECK(seen("c") == "[5]");
  CHECK(ran() == "c save");
  CHECK(stored("saved") == "[5]");
}

TEST_CASE_FIXTURE(Simulated, "no handler, a failed preflight and a throw each tell the sender once") {
  compute("broken", [](Tx&) -> Json { throw std::runtime_error("no"); });
  handle("declared", saves("broken"), {.reads = {"broken"}});
  handle("throws", [](Tx&, const Json&) { throw 1; });
  CHECK(outcome_of(send("nobody")) == "failed:no_handler");
  CHECK(outcome_of(send("declared")) == "failed:thrown");
  CHECK(outcome_of(send("throws", 1, {.id = "x"})) == "failed:thrown");
  CHECK(errors() == "nobody:no_handler broken:thrown throws:thrown");
}

TEST_CASE_FIXTURE(Simulated, "a follow-up that is parked on a gate is cancelled with its origin") {
  make_slow(*this);
  handle("save", saves("slow"));
  handle("order", forwards("save"));
  hold();
  refuse("order");
  send("order");
  release();
  CHECK(events("save") == "cancelled");
  advance(1s);
  CHECK(ran() == "order slow view");
  CHECK(errors() == "order:refused");
}

}  // namespace
}  // namespace weft::test
