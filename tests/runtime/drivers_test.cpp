// Who runs the bodies, and when: async bodies, shutdown, and what is special to each driver.

#include "tests/runtime/rig.hpp"

#include <poll.h>

#include <atomic>
#include <coroutine>
#include <thread>

namespace weft::test {
namespace {

using AsyncFormula = std::function<Async<Json>(Tx&)>;

/// A promise for an async body to await, which tells the host when the body has got that far.
class Rendezvous {
 public:
  Future<int> arrive() {
    arrived_ = true;
    return promise_.future();
  }
  /// Runs the runtime until the body has arrived.
  void await_arrival(Rig& rig) const {
    while (!arrived_) rig.turn();
  }
  Promise<int>& promise() { return promise_; }

 private:
  Promise<int> promise_;
  std::atomic<bool> arrived_ = false;
};

Async<int> twice(Tx& tx, Future<int> future) {
  const int value = co_await future;
  co_return 2 * value + number(tx, "s");
}

/// A host's coroutine, which starts at once.
struct Detached {
  struct promise_type {
    static Detached get_return_object() { return {}; }
    static std::suspend_never initial_suspend() { return {}; }
    static std::suspend_never final_suspend() noexcept { return {}; }
    static void return_void() {}
    static void unhandled_exception() { std::terminate(); }
  };
};

Detached send_two(Rig& rig, Promise<> done) {
  for (int event = 1; event <= 2; ++event) {
    const Future<Outcome> sent = rig.runtime().send("add", event);
    const Outcome outcome = co_await sent;
    rig.note(std::string(to_string(outcome.state)));
  }
  done.resolve();
}

bool readable(int descriptor, int timeout_ms = 0) {
  pollfd entry{descriptor, POLLIN, 0};
  return ::poll(&entry, 1, timeout_ms) == 1;
}

TEST_CASE_FIXTURE(EveryDriver, "a host's coroutine awaits outcomes") {
  handle("add", appends("log"));
  Promise<> done;
  const Future<> finished = done.future();
  send_two(*this, std::move(done));
  while (!finished.ready()) turn();
  CHECK(notes() == "handled handled");
  CHECK(held("log") == "[1,2]");
}

TEST_CASE_FIXTURE(EveryDriver,
                  "a plain body reads an async computation, which awaits through a nested call") {
  set("s", 1);
  Rendezvous rendezvous;
  keep("c", runtime().compute("c", AsyncFormula([&](Tx& tx) -> Async<Json> {
                                co_return co_await twice(tx, rendezvous.arrive());
                              })));
  compute("via", sums({"c"}));
  const Handle view = runtime().effect("view", Action([&](Tx& tx) { see("view", tx.get("via")); }));
  rendezvous.await_arrival(*this);
  CHECK(ran() == "");
  rendezvous.promise().resolve(10);
  settle();
  CHECK(ran() == "c via view");
  set("s", 2);
  CHECK(seen("view") == "[21,22]");
}

TEST_CASE_FIXTURE(EveryDriver, "a write that arrives while a body awaits waits, and is not wiped out") {
  set("s", 1);
  Rendezvous rendezvous;
  const Handle view = runtime().effect("view", AsyncFormula([&](Tx& tx) -> Async<Json> {
                                         const int before = number(tx, "s");
                                         co_await rendezvous.arrive();
                                         see("view", {before, number(tx, "s")});
                                         co_return nullptr;
                                       }));
  rendezvous.await_arrival(*this);
  const Future<> write = runtime().set("s", 2);
  for (int i = 0; i < 20; ++i) turn();
  CHECK_FALSE(write.ready());
  rendezvous.promise().resolve(0);
  settle();
  CHECK(seen("view") == "[[1,1],[2,2]]");
}

TEST_CASE_FIXTURE(EveryDriver,
                  "an async handler keeps its event, and a rejected promise fails an async edit") {
  pull("log");
  Rendezvous rendezvous;
  keep("add", runtime().handler("add", [&](Tx& tx, const Json& event) -> Async<> {
    co_await rendezvous.arrive();
    tx.push("log", event);
  }));
  const auto sent = runtime().send("add", "kept");
  rendezvous.await_arrival(*this);
  rendezvous.promise().resolve(0);
  CHECK(sent.get().state == EventState::handled);

  Rendezvous second;
  const auto done = runtime().edit(AsyncFormula([&](Tx& tx) -> Async<Json> {
    tx.push("log", "lost");
    co_return co_await twice(tx, second.arrive());
  }));
  second.await_arrival(*this);
  second.promise().reject(Error(ErrorCode::store, "offline"));
  CHECK(code_of([&] { done.get(); }) == "store");
  settle();
  CHECK(errors() == "edit:store");
  CHECK(held("log") == R"(["kept"])");
}

TEST_CASE_FIXTURE(EveryDriver, "cancelling a suspended body frees the runner, and commits nothing") {
  pull("x");
  Rendezvous rendezvous;
  const Handle view =
      runtime().effect("view", AsyncFormula([&](Tx& tx) -> Async<Json> {
                         const std::shared_ptr<void> local(nullptr, [&](void*) { note("freed"); });
                         tx.set("x", 1);
                         co_await rendezvous.arrive();
                         note("resumed");
                         co_return nullptr;
                       }));
  rendezvous.await_arrival(*this);
  view.cancel();
  CHECK(pull("x") == "absent");
  rendezvous.promise().resolve(0);
  settle();
  CHECK(notes() == "freed");
}

TEST_CASE_FIXTURE(EveryDriver, "an async body that awaits its own runtime fails") {
  keep("view", runtime().effect("view", AsyncFormula([&](Tx&) -> Async<Json> {
                                  const Future<> write = runtime().set("x", 1);
                                  co_await write;
                                  co_return nullptr;
                                })));
  CHECK(errors() == "view:would_deadlock");
  CHECK(pull("x") == "1");
}

TEST_CASE_FIXTURE(EveryDriver, "a body that catches everything commits nothing when it is abandoned") {
  handle("count", increments("n"));
  effect("stubborn", [&](Tx& tx) {
    try {
      tx.find("unloaded:x");
    } catch (...) {
      note(tx.state() == Tx::State::abandoned ? "abandoned" : "open");
      tx.push("log", "from the abandoned run");
    }
    tx.send("count");
  });
  CHECK(split(notes()).at(0) == "abandoned");
  CHECK(ran() == "stubborn count");
  CHECK(held("log") == "absent");
}

TEST_CASE_FIXTURE(EveryDriver, "shutdown finishes the work, and runs the cleanups") {
  effect("view", [&](Tx& tx) { tx.on_cleanup(noting("cleaned")); });
  handle("add", appends("log"));
  const auto sent = runtime().send("add", 1);
  CHECK(runtime().shutdown(1min));
  CHECK(outcome_of(sent) == "handled");
  CHECK(notes() == "cleaned");
  CHECK_FALSE(node("view").active());
}

TEST_CASE_FIXTURE(EveryDriver, "after shutdown, futures fail and new handles are inactive") {
  runtime().shutdown(1min);
  CHECK(code_of(runtime().set("x", 1)) == "stopped");
  CHECK(code_of(runtime().idle()) == "stopped");
  CHECK(code_of([&] { held("x"); }) == "stopped");
  CHECK(outcome_of(runtime().send("add")) == "failed:stopped");
  CHECK_FALSE(runtime().effect("late", Action([](Tx&) {})).active());
  CHECK_NOTHROW(runtime().shutdown(1min));
}

TEST_CASE_FIXTURE(EveryDriver, "shutdown gives up on a parked event, and releases all who wait") {
  keep("slow", runtime().task<int>("slow", [unfinished = std::optional<TaskRun<int>>()](
                                               Tx&, TaskRun<int> run) mutable { unfinished = run; }));
  handle("save", appends("log"), {.reads = {"slow"}});
  const auto sent = runtime().send("save");
  const Future<> idle = runtime().idle();
  const Future<> synced = runtime().synced();
  CHECK_FALSE(runtime().shutdown(10ms));
  CHECK(outcome_of(sent) == "failed:stopped");
  CHECK(code_of(idle) == "stopped");
  CHECK(code_of(synced) == "stopped");
  CHECK(errors() == "shutdown:stopped");
}

TEST_CASE_FIXTURE(EveryDriver, "shutdown gives up on a body that awaits for ever") {
  Rendezvous rendezvous;
  const auto done =
      runtime().edit(AsyncFormula([&](Tx&) -> Async<Json> { co_return co_await rendezvous.arrive(); }));
  rendezvous.await_arrival(*this);
  CHECK_FALSE(runtime().shutdown(10ms));
  CHECK(code_of([&] { done.get(); }) == "stopped");
  CHECK(errors() == "shutdown:stopped");
  rendezvous.promise().resolve(1);
}

TEST_CASE_FIXTURE(EveryDriver, "handles and futures outlive their runtime, and keep no body alive") {
  auto captured = std::make_shared<int>();
  const std::weak_ptr<int> watched = captured;
  const Handle view = runtime().effect("view", Action([captured = std::move(captured)](Tx&) {}));
  const Future<> write = runtime().set("x", 1);
  restart();
  CHECK(watched.expired());
  CHECK_FALSE(view.active());
  view.set_gate({.debounce = 1s});
  view.cancel();
  CHECK(code_of(write) == "none");
}

TEST_CASE_FIXTURE(EveryDriver, "a body may own the handle of another node") {
  auto inner = std::make_shared<Handle>(runtime().effect("inner", Action([](Tx&) {})));
  effect("outer", [inner = std::move(inner)](Tx&) {});
  remove("outer");
  settle();
  CHECK(nodes() == "");
}

TEST_CASE_FIXTURE(EveryDriver, "a gate opens by itself for whoever waits") {
  compute("slow", sums({"s"}), {.gate = {.debounce = 5ms}});
  pull("slow");
  set("s", 1);
  handle("save", [](Tx& tx, const Json&) { tx.set("saved", tx.get("slow")); });
  runtime().send("save").wait();
  CHECK(held("saved") == "1");
}

TEST_CASE_FIXTURE(Manual, "under the manual driver, bodies run only in poll, and on its thread") {
  std::thread::id ran_on;
  const Handle view = runtime().effect("view", Action([&](Tx&) { ran_on = std::this_thread::get_id(); }));
  CHECK(ran() == "");
  CHECK_FALSE(runtime().poll());
  CHECK(ran() == "view");
  CHECK(ran_on == std::this_thread::get_id());
}

TEST_CASE_FIXTURE(Manual, "a spent budget hands the rest of a pass back, and outside changes still wait") {
  // Each run outlasts the budget.
  for (const char* name : {"a", "b", "c"}) {
    watch(name, [](Tx& tx) {
      std::this_thread::sleep_for(2ms);
      return number(tx, "s");
    });
  }
  ran();
  runtime().set("s", 1);
  std::string first;
  while (first.empty() && runtime().poll(1ms)) first = ran();
  CHECK(first == "a");
  runtime().set("s", 2);
  for (int polls = 0; polls < 1000 && runtime().poll(0ms); ++polls) CHECK(split(ran()).size() <= 1);
  CHECK(seen("c") == "[0,1,2]");
}

TEST_CASE_FIXTURE(Manual, "the descriptor and on_wake say when there is work") {
  restart({.on_wake = noting("wake")});
  const int descriptor = runtime().descriptor();
  runtime().poll();
  notes();
  CHECK_FALSE(readable(descriptor));
  for (int round = 0; round < 2; ++round) {
    runtime().set("s", round);
    CHECK(notes() == "wake");
    CHECK(readable(descriptor));
    CHECK_FALSE(runtime().poll());
    CHECK_FALSE(readable(descriptor));
    notes();
  }
}

TEST_CASE_FIXTURE(Manual, "the descriptor stays readable while a spent budget leaves work") {
  watch("view", reads("s"));
  runtime().set("s", 1);
  for (int polls = 0; polls < 1000 && runtime().poll(0ms); ++polls) CHECK(readable(runtime().descriptor()));
  CHECK(seen("view") == R"(["absent",1])");
}

TEST_CASE_FIXTURE(Manual, "next_timer and the descriptor report a gate") {
  watch("view", sums({"s"}), {.gate = {.debounce = 1h}});
  CHECK_FALSE(runtime().next_timer().has_value());
  set("s", 1);
  CHECK(runtime().next_timer() > 59min);
  CHECK(runtime().next_timer() <= 1h);
  node("view").set_gate({.debounce = 20ms});
  seen("view");
  while (seen("view") != "[1]") {
    REQUIRE(readable(runtime().descriptor(), 60'000));
    runtime().poll();
  }
  CHECK_FALSE(runtime().next_timer().has_value());
}

TEST_CASE_FIXTURE(Manual, "poll inside a body fails") {
  effect("view", [&](Tx&) { runtime().poll(); });
  CHECK(errors() == "view:would_deadlock");
}

TEST_CASE("the calls of the manual driver fail under another") {
  Runtime runtime;
  CHECK(code_of([&] { runtime.poll(); }) == "bad_argument");
  CHECK(code_of([&] { static_cast<void>(runtime.descriptor()); }) == "bad_argument");
  CHECK(code_of([&] { static_cast<void>(runtime.next_timer()); }) == "bad_argument");
}

TEST_CASE_FIXTURE(Simulated, "a simulated wait that nothing could end fails") {
  hold();
  const Future<> write = set("x", 1);
  CHECK(code_of([&] { write.wait(); }) == "would_deadlock");
  crash();
  CHECK(code_of(write) == "stopped");
  CHECK(stored("x") == "absent");
}

TEST_CASE("a seed decides a race, and decides it the same way again") {
  const auto race = [](std::uint64_t seed) {
    Rig first(checked_simulation(seed));
    Rig second = first.peer();
    for (Rig* rig : {&first, &second}) rig->handle("add", appends("log"));
    for (int event = 0; event < 6; ++event) (event % 2 == 0 ? first : second).runtime().send("add", event);
    first.advance(10s);
    return first.stored("log") + first.ran() + second.ran();
  };
  std::set<std::string> results;
  for (std::uint64_t seed = 1; seed <= 10; ++seed) {
    CHECK(race(seed) == race(seed));
    results.insert(race(seed));
  }
  CHECK(results.size() > 1);
}

TEST_CASE_FIXTURE(EveryDriver, "an event whose handler is cancelled while it awaits fails") {
  Rendezvous rendezvous;
  keep("add", runtime().handler("add", [&](Tx& tx, const Json&) -> Async<> {
    tx.set("x", 1);
    co_await rendezvous.arrive();
  }));
  const auto sent = runtime().send("add");
  rendezvous.await_arrival(*this);
  remove("add");
  CHECK(outcome_of(sent) == "failed:no_handler");
  CHECK(errors() == "add:no_handler");
  CHECK(held("x") == "absent");
}

}  // namespace
}  // namespace weft::test
