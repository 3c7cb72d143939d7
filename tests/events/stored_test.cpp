// Stored events: Q1, Q2, Q3 and Q5.

#include "tests/events/fixtures.hpp"

#include <algorithm>

namespace weft::test {
namespace {

TEST_CASE_FIXTURE(EveryDriver, "an event waits for its handler, and goes before those sent after that") {
  edit(sends("job", {1, 2}));
  CHECK(queue_of(*this, "job") == "1:waiting 2:waiting");
  CHECK(runtime().why("job") ==
        "has no handler here, so its events wait in the store for a runtime that has one");
  const auto handler = runtime().handler("job", appends("done"));
  runtime().edit(sends("job", {3}));
  runtime().send("job", 4);
  runtime().synced().get();
  CHECK(pull("done") == "[1,2,3,4]");
  CHECK(queue_of(*this, "job").empty());
}

TEST_CASE_FIXTURE(EveryDriver, "a host lists, retries and discards the events that are set aside") {
  handle("job", appends_unless_negative("done"));
  edit(sends("job", {-1, 2, -3, -4}));
  edit(sends("job", {5}, {.after = 24h}));
  runtime().synced().get();
  CHECK(errors() == "job:thrown job:thrown job:thrown");
  CHECK(queue_of(*this, "job") == "5:delayed -1:set_aside -3:set_aside -4:set_aside");
  const std::vector<StoredEvent> failed = runtime().stored_events("job", {}).get();
  REQUIRE(failed.size() == 3);
  CHECK(failed[0].error->message() == "negative");

  remove("job");
  handle("job", appends("done"));
  CHECK(runtime().retry("job", failed[1].id).get() == 1);
  CHECK(runtime().discard("job", {.id = failed[0].id}).get() == 1);
  CHECK(runtime().retry("job", failed[0].id).get() == 0);
  runtime().synced().get();
  CHECK(pull("done") == "[2,-3]");
  CHECK(runtime().discard("job").get() == 1);
  CHECK(queue_of(*this, "job") == "5:delayed");
  CHECK(runtime().discard("job", {.all = true}).get() == 1);
  CHECK(code_of([&] { runtime().retry("job@local"); }) == "bad_argument");
}

TEST_CASE_FIXTURE(EveryDriver, "a delayed event wakes a runtime that has nothing else to do") {
  for (const char* stream : {"remind", "remind@local"}) {
    Promise<> reminded;
    handle(stream, [&](Tx& /*tx*/, const Json& /*event*/) { reminded.resolve(); });
    edit(sends(stream, {1}, {.after = 2ms}));
    // Only a wait for the runtime's own future makes the manual and the simulated drivers run.
    const auto seen = runtime().task<int>("seen@local", [&](Tx& /*tx*/, TaskRun<int> run) {
      reminded.future().then([run](const Future<>& /*done*/) mutable { run.resolve(1); });
    });
    CHECK(runtime().get(seen) == 1);
    runtime().synced().get();
    remove(stream);
  }
}

TEST_CASE_FIXTURE(Simulated, "delayed events run in the order of their times, and no sooner") {
  for (const char* stream : {"remind", "remind@local"}) {
    handle(stream, appends("log@local"));
    set("log@local", Json::array());
    edit(sends(stream, {3}, {.after = 3h}));
    edit(sends(stream, {1, 2}, {.after = 1h}));
    const Duration before = simulation().now();
    runtime().synced().get();
    CHECK(simulation().now() == before);
    CHECK(outcome_of(send(stream, 0)) == "handled");
    advance(1h - 1us);
    CHECK(held("log@local") == "[0]");
    advance(1us);
    CHECK(held("log@local") == "[0,1,2]");
    advance(2h);
    CHECK(held("log@local") == "[0,1,2,3]");
  }
  CHECK(code_of(edit(sends("remind", {1}, {.after = -1s}))) == "bad_argument");
  CHECK(errors() == "edit:bad_argument");
}

TEST_CASE_FIXTURE(Simulated, "a delayed event falls with the commit that sent it") {
  handle("remind@local", increments("n@local"));
  refuse("edit");
  edit([](Tx& tx) {
    tx.set("booked", true);
    tx.send("remind@local", 1, {.after = 1s});
    tx.send("remind", 1, {.after = 1s});
  });
  advance(2s);
  CHECK(held("n@local") == "absent");
  CHECK(queue_of(*this, "remind").empty());
  CHECK(errors() == "edit:refused");
}

/// A lane with room for two events, whose handler `job` is parked for a second.
struct NarrowLane : Simulated {
  NarrowLane() {
    restart({.limits = {.lane_capacity = 2}});
    compute("slow", reads("n"), {.gate = {.debounce = 1s}});
    pull("slow");
    set("n", 1);
  }

  void add_handler() { keep("job", runtime().handler("job", appends("done"), {.reads = {"slow"}})); }

  void check_seven_wait_in_order() {
    CHECK(std::ranges::count(split(events("job")), "waiting") == 2);
    CHECK(runtime().why("job").ends_with("events that wait in the store for room in its lane"));
    CHECK(outcome_of(send("job", 8)) == "failed:lane_full");
    CHECK(errors() == "job:lane_full");
    advance(1s);
    CHECK(stored("done") == "[1,2,3,4,5,6,7]");
  }
};

TEST_CASE_FIXTURE(NarrowLane, "events with no room in their lane wait in the store, and keep their order") {
  add_handler();
  settle();
  edit(sends("job", {1, 2, 3, 4, 5}));
  edit(sends("job", {6, 7}));
  check_seven_wait_in_order();
}

TEST_CASE_FIXTURE(NarrowLane,
                  "events sent just after a handler registers wait behind a backlog in the store") {
  edit(sends("job", {1, 2, 3, 4, 5}));
  add_handler();
  edit(sends("job", {6, 7}));
  check_seven_wait_in_order();
}

TEST_CASE_FIXTURE(Simulated, "an event is not overtaken by a later one while it is retried") {
  handle("job", [](Tx& tx, const Json& event) { tx.set("last", event); });
  conflict("job");
  edit(sends("job", {1, 2, 3}));
  CHECK(stored("last") == "3");
}

TEST_CASE_FIXTURE(Simulated, "a handler that is replaced leaves its events to the next, in order") {
  compute("slow", reads("n"), {.gate = {.debounce = 1s}});
  pull("slow");
  set("n", 1);
  handle("job", appends("done"), {.reads = {"slow"}});
  edit(sends("job", {1, 2}));
  remove("job");
  CHECK(events("job") == "returned returned");
  CHECK(code_of(edit(sends("job", {3}))) == "none");
  handle("job", appends("done"));
  CHECK(stored("done") == "[1,2,3]");
}

TEST_CASE_FIXTURE(Simulated, "a peer leaves an event to its sender for 10 s, with those sent after it") {
  Rig worker = peer();
  worker.handle("w:job", appends("w:done"));
  handle("w:job", appends("w:done"));
  hold("w");
  edit([](Tx& tx) {
    tx.set("sent", 1);
    tx.send("w:job", 1);
  });
  remove("w:job");
  edit([](Tx& tx) {
    tx.set("sent", 2);
    tx.send("w:job", 2);
  });
  advance(9900ms);
  CHECK(stored("w:done") == "absent");
  CHECK(worker.runtime().why("w:job") ==
        "has stored events that are left to their sender for their first 10 seconds");
  advance(600ms);
  CHECK(stored("w:done") == "[1,2]");
  release();
  CHECK(events("w:job") == "duplicate");
}

TEST_CASE_FIXTURE(Simulated,
                  "a handler that throws on what is out of date runs again, and sets nothing aside") {
  Rig worker = peer();
  worker.pull("order");
  worker.handle("ship", [](Tx& tx, const Json& /*event*/) { tx.set("shipped", tx.get("order")); });
  worker.hold_incoming();
  edit([](Tx& tx) {
    tx.set("order", 7);
    tx.send("ship");
  });
  worker.release();
  CHECK(stored("shipped") == "7");
}

TEST_CASE_FIXTURE(Simulated, "discarding a parked event frees its lane") {
  compute("slow", reads("n"), {.gate = {.debounce = 1h}});
  pull("slow");
  set("n", 1);
  handle("job", appends("done"), {.reads = {"slow"}});
  handle("click", increments("clicks"));
  edit(sends("job", {1}));
  const Future<Outcome> click = send("click");
  CHECK(runtime().discard("job", {.all = true}).get() == 1);
  settle();
  CHECK(outcome_of(click) == "handled");
}

TEST_CASE_FIXTURE(Simulated, "an event for a user goes only to that user's runtimes") {
  Rig ann = peer({.user = "ann"});
  ann.handle("note@user", appends("notes@user"));
  edit(sends("note@user", {1}));
  advance(15s);
  CHECK(ann.events("note@user").empty());
  restart();
  CHECK(runtime().why("note@user").starts_with("has no handler here"));
  handle("note@user", appends("notes@user"));
  CHECK(stored("notes@user") == "[1]");
}

TEST_CASE_FIXTURE(Simulated, "an event whose lane key cannot be worked out is set aside") {
  restart(
      {.lane_key = [](const Address& /*stream*/, const Json& event) { return event.get<std::string>(); }});
  handle("job", appends("done"));
  edit(sends("job", {1, "a"}));
  CHECK(errors() == "job:thrown");
  CHECK(queue_of(*this, "job") == "1:set_aside");
  CHECK(stored("done") == R"(["a"])");
}

TEST_CASE_FIXTURE(Simulated, "each event is stored once, whichever answer of the store is lost") {
  handle("book", [](Tx& tx, const Json& event) { tx.send("remind", event); });
  edit(sends("book", {1}));
  for (std::uint64_t call = 1; call <= 12; ++call) {
    simulation().fail_store_call(runtime(), call, Simulation::Moment::after);
    edit(sends("book", {1}));
  }
  CHECK(simulation().stored_events("remind").size() == 13);
}

}  // namespace
}  // namespace weft::test
