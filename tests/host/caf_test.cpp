// weft among a host's actors, and the death of one of its own.

#include "messages/shell.hpp"
#include "runtime/drivers/runtime_access.hpp"
#include "tests/runtime/rig.hpp"

#include <weft/caf.hpp>

#include <unistd.h>
#include <caf/actor_system_config.hpp>
#include <caf/event_based_actor.hpp>
#include <caf/scoped_actor.hpp>

#include <array>
#include <atomic>
#include <filesystem>
#include <future>
#include <stdexcept>
#include <thread>

namespace weft::test {
namespace {

std::string text(const Reading& reading) {
  if (reading.error) return std::string(to_string(reading.error->code()));
  return reading.value ? reading.value->dump() : "absent";
}

std::string text(const caf::error& error) {
  const std::optional<Error> ours = from_caf(error);
  return ours ? std::string(to_string(ours->code())) : error ? "not weft's" : "none";
}

caf::actor_system_config& with_one_worker(caf::actor_system_config& config) {
  return config.set("scheduler.max-threads", 1);
}

/// With one worker, whatever blocked it would hang the test.
struct Host {
  /// Makes a request, and gives its answer as text.
  template <class Message>
  std::string ask(Message message) {
    std::string answer;
    auto reply =
        self->request(caf::actor_cast<caf::actor>(runtime.actor()), caf::infinite, std::move(message));
    const auto failed = [&](const caf::error& error) { answer = text(error); };
    if constexpr (std::is_same_v<Message, ask::Send>) {
      reply.receive([&](const Outcome& outcome) { answer = to_string(outcome.state); }, failed);
    } else if constexpr (std::is_same_v<Message, ask::Pull>) {
      reply.receive([&](const Reading& reading) { answer = text(reading); }, failed);
    } else {
      reply.receive([&] { answer = "done"; }, failed);
    }
    return answer;
  }
  Subscriber me() { return caf::actor_cast<Subscriber>(self); }
  [[nodiscard]] std::string next_reading() const {
    std::string next;
    self->receive([&](const Reading& reading) { next = text(reading); });
    return next;
  }
  [[nodiscard]] std::string exit_reason() const {
    std::string reason;
    self->receive([&](const caf::down_msg& down) { reason = text(down.reason); });
    return reason;
  }
  /// Returns once the gateway has handled all that the runtime's effects have told it.
  void settle() {
    runtime.synced().wait();
    ask(ask::Pull{"anything"});
  }
  /// Gives the answer to a pull of a task that never lands, and whose start makes `victim` exit.
  std::string pull_and_meanwhile_end(const caf::actor& victim, caf::exit_reason reason) {
    const auto start = [kept = std::vector<TaskRun<Json>>(), victim, reason](Tx&,
                                                                             TaskRun<Json> result) mutable {
      kept.push_back(std::move(result));
      caf::anon_send_exit(victim, reason);
    };
    runtime.task("slow", start).detach();
    return ask(ask::Pull{"slow"});
  }
  void on_worker(const std::function<void()>& action) {
    std::packaged_task<void()> task(action);
    std::future<void> done = task.get_future();
    // With no argument to pass on, CAF dereferences a null pointer to an empty tuple, which a checked build
    // traps.
    self->wait_for(system.spawn([&task](int /*unused*/) { task(); }, 0));
    done.get();
  }

  caf::actor_system_config config;
  caf::actor_system system{with_one_worker(config)};
  caf::scoped_actor self{system};
  std::atomic<int> errors = 0;
  CafRuntime runtime{system, {.on_error = [this](const Error& /*error*/) { ++errors; }}};
};

TEST_CASE_FIXTURE(Host, "actors write, edit, send and pull, and bodies run on the host's worker") {
  std::thread::id worker;
  std::thread::id ran_on;
  on_worker([&] { worker = std::this_thread::get_id(); });
  const auto add = runtime.handler("add", appends("log"));
  CHECK(ask(ask::Pull{"log"}) == "absent");
  CHECK(ask(ask::Set{"log", {1}}) == "done");
  CHECK(ask(ask::Edit{[&](Tx& tx) {
          ran_on = std::this_thread::get_id();
          tx.push("log", 2);
        }}) == "done");
  CHECK(ask(ask::Send{"add", 3, {.id = "x"}}) == "handled");
  CHECK(ask(ask::Send{"add", 3, {.id = "x"}}) == "duplicate");
  CHECK(ask(ask::Pull{"log"}) == "[1,2,3]");
  CHECK(ran_on == worker);
}

TEST_CASE_FIXTURE(Host, "a request that fails is answered with weft's error, and the next is served") {
  CHECK(ask(ask::Set{"n", 1}) == "done");
  CHECK(ask(ask::Set{"n/field", 1}) == "bad_path");
  CHECK(ask(ask::Edit{[](Tx&) { throw std::runtime_error("no"); }}) == "thrown");
  CHECK(ask(ask::Edit{}) == "thrown");
  CHECK(ask(ask::Send{"nobody"}) == "failed");
  CHECK(ask(ask::Send{"a/path"}) == "bad_argument");
  CHECK(ask(ask::Subscribe{"n", Subscriber()}) == "bad_argument");
  CHECK(ask(std::string("not a request")) == "not weft's");
  // This actor does not expect the answer, and so sends an error back.
  system.spawn(
      [](caf::event_based_actor* sender, const RuntimeActor& gateway) -> caf::behavior {
        sender->send(gateway, ask::Pull{"n"});
        return {[](int) {}};
      },
      runtime.actor());
  on_worker([] {});
  settle();
  CHECK(ask(ask::Pull{"n"}) == "1");
}

TEST_CASE_FIXTURE(Host, "a subscriber gets values, absence and errors, until it unsubscribes") {
  const auto half = runtime.compute("half", Formula([](Tx& tx) { return tx.get("n").get<int>() / 2; }));
  CHECK(ask(ask::Subscribe{"half", me()}) == "done");
  CHECK(next_reading() == "absent");
  runtime.set("n", 4);
  CHECK(next_reading() == "2");
  runtime.set("n", 5);
  settle();
  runtime.set("n", "text");
  CHECK(next_reading() == "thrown");
  CHECK(ask(ask::Unsubscribe{"half", me()}) == "done");
  runtime.set("n", 8);
  settle();
  CHECK_FALSE(self->has_next_message());
  CHECK(runtime.nodes().get().size() == 1);
  CHECK(errors == 0);
}

TEST_CASE_FIXTURE(Host, "a slow subscriber has one reading in its mailbox, and then skips to the latest") {
  ask(ask::Subscribe{"n", me()});
  for (int n = 0; n <= 20; ++n) {
    settle();
    runtime.set("n", n);
  }
  settle();
  CHECK(next_reading() == "absent");
  CHECK(next_reading() == "20");
}

TEST_CASE_FIXTURE(Host, "a subscription ends with its actor, and takes its demand along") {
  const auto sum = runtime.compute("sum", sums({"n"}));
  const Subscriber view =
      system.spawn([](int /*unused*/) -> Subscriber::behavior_type { return {[](const Reading&) {}}; }, 0);
  for (const char* cell : {"sum", "n", "n"}) ask(ask::Subscribe{cell, view});
  settle();
  REQUIRE(runtime.nodes().get().size() == 3);
  CHECK(runtime.nodes().get().at(0).live);

  caf::anon_send_exit(view, caf::exit_reason::kill);
  self->wait_for(view);
  SUBCASE("while it is subscribed") {}
  SUBCASE("before it subscribes") { ask(ask::Subscribe{"sum", view}); }
  on_worker([] {});
  settle();
  REQUIRE(runtime.nodes().get().size() == 1);
  CHECK_FALSE(runtime.nodes().get().at(0).live);
}

TEST_CASE_FIXTURE(Host, "a shutdown answers requests, tells subscribers and monitors, and is no failure") {
  self->monitor(runtime.actor());
  ask(ask::Subscribe{"n", me()});
  CHECK(next_reading() == "absent");
  const Future<> write = runtime.set("n", 1);
  SUBCASE("by a call") { CHECK(runtime.shutdown(1min)); }
  SUBCASE("by an exit message") { self->send_exit(runtime.actor(), caf::exit_reason::user_shutdown); }
  CHECK(exit_reason() == "none");
  CHECK(next_reading() == "1");
  CHECK(next_reading() == "stopped");
  CHECK(code_of(write) == "none");
  CHECK(ask(ask::Pull{"n"}) == "not weft's");
  CHECK(errors == 0);
}

TEST_CASE_FIXTURE(Host, "a shutdown comes after the requests that are already in the mailbox") {
  std::atomic<int> edits = 0;
  constexpr int count = 2000;
  SUBCASE("from outside") {
    for (int i = 0; i < count; ++i) caf::anon_send(runtime.actor(), ask::Edit{[&](Tx&) { ++edits; }});
    CHECK(runtime.shutdown(1min));
  }
  SUBCASE("on a worker") {
    on_worker([&] {
      const CafRuntime owned(system, {.shutdown_timeout = 1min});
      caf::actor_cast<caf::abstract_actor*>(owned.actor())->attach_functor([waiting = me()] {
        caf::anon_send(waiting, Reading{"gone"});
      });
      for (int i = 0; i < count; ++i) caf::anon_send(owned.actor(), ask::Edit{[&](Tx&) { ++edits; }});
    });
    CHECK(next_reading() == "absent");
  }
  CHECK(edits == count);
}

TEST_CASE_FIXTURE(Host, "a worker is refused a wait") {
  on_worker([&] {
    CHECK(code_of([&] { runtime.idle().wait(); }) == "would_deadlock");
    CHECK(code_of([&] { runtime.shutdown(1min); }) == "would_deadlock");
  });
  CHECK(ask(ask::Set{"n", 1}) == "done");
}

TEST_CASE_FIXTURE(Host, "a runtime that is destroyed on a worker still commits what it was given") {
  const std::filesystem::path folder =
      std::filesystem::temp_directory_path() / std::string("weft-caf-").append(std::to_string(getpid()));
  std::filesystem::create_directory(folder);
  const std::string store = folder / "store.db";
  on_worker([&] {
    CafRuntime owned(system, {.store = store, .shutdown_timeout = 1min});
    caf::actor_cast<caf::abstract_actor*>(owned.actor())->attach_functor([waiting = me()] {
      caf::anon_send(waiting, Reading{"gone"});
    });
    owned.set("n", 7);
  });
  CHECK_FALSE(next_reading().empty());
  CHECK(Runtime({.store = store}).get("n") == 7);
  std::filesystem::remove_all(folder);
}

TEST_CASE_FIXTURE(Host, "runtimes share a worker and a store, and each event is handled once") {
  CafRuntime first(system, {.store = "memory:shared"});
  CafRuntime second(system, {.store = "memory:shared"});
  Scope handlers;
  for (Runtime* each : {&first, &second}) handlers.add(each->handler("count", increments("n")));
  for (int id = 0; id < 50; ++id) {
    for (Runtime* each : {&first, &second}) each->send("count", nullptr, {.id = std::to_string(id)});
  }
  for (Runtime* each : {&first, &second}) each->synced().wait();
  CHECK(CafRuntime(system, {.store = "memory:shared"}).get("n") == 50);
}

TEST_CASE_FIXTURE(Host, "a runtime that is never idle leaves the worker to other actors too") {
  std::promise<void> spinning;
  int turns = 0;
  const auto spin = runtime.handler("spin@local", Reaction([&](Tx& tx, const Json&) {
                                      if (++turns == 10) spinning.set_value();
                                      tx.send("spin@local");
                                    }));
  runtime.send("spin@local");
  spinning.get_future().wait();
  CafRuntime other(system);
  other.set("n", 1);
  CHECK(other.get("n") == 1);
}

TEST_CASE_FIXTURE(Host, "a store that cannot be opened leaves no actor behind") {
  const std::size_t before = system.registry().running();
  CHECK(code_of([&] { CafRuntime(system, {.store = "nonsense://"}); }) == "store");
  CHECK(system.registry().running() == before);
}

constexpr std::size_t core_actors = 5;

caf::actor core_actor(const Runtime& runtime, std::size_t which) {
  const auto actors = detail::RuntimeAccess::instance(runtime).actor_set();
  const auto untyped = [](const auto& actor) { return caf::actor_cast<caf::actor>(actor); };
  const std::array<caf::actor, core_actors> all{untyped(actors->runner), untyped(actors->invalidation),
                                                untyped(actors->settle), untyped(actors->gates),
                                                untyped(actors->persistence)};
  return all.at(which);
}

TEST_CASE("a death is told to monitors and subscribers, and fails the requests that wait") {
  for (std::size_t which = 0; which < core_actors; ++which) {
    CAPTURE(which);
    Host host;
    host.self->monitor(host.runtime.actor());
    host.ask(ask::Subscribe{"n", host.me()});
    CHECK_FALSE(host.next_reading().empty());
    CHECK(host.pull_and_meanwhile_end(core_actor(host.runtime, which), caf::exit_reason::user_shutdown) ==
          "stopped");
    CHECK(host.exit_reason() == "stopped");
    CHECK(host.next_reading() == "stopped");
    CHECK(host.errors == 1);
  }
}

TEST_CASE_FIXTURE(Host,
                  "killing the runtime's own actor fails its requests and stops it, and no other runtime") {
  CafRuntime other(system);
  CHECK(pull_and_meanwhile_end(caf::actor_cast<caf::actor>(runtime.actor()), caf::exit_reason::kill) ==
        "stopped");
  CHECK(code_of([&] { runtime.get("n"); }) == "stopped");
  CHECK_FALSE(runtime.shutdown(1min));
  CHECK(errors == 1);
  CHECK(code_of([&] { other.set("n", 1).get(); }) == "none");
}

TEST_CASE_FIXTURE(EveryDriver, "when an actor dies, the host is told and every waiter gets an error") {
  for (std::size_t which = 0; which < core_actors; ++which) {
    CAPTURE(which);
    restart();
    effect("view", [&](Tx& tx) { tx.on_cleanup(noting("cleaned")); });
    compute("slow", sums({"s"}), {.gate = {.debounce = 1h}});
    pull("slow");
    set("s", which + 1);
    handle("save", appends("log"), {.reads = {"slow"}});
    const Future<Outcome> parked = runtime().send("save");
    const Future<> idle = runtime().idle();
    // From a body, since under most drivers no other thread may touch CAF.
    runtime().edit(Action([victim = core_actor(runtime(), which)](Tx&) {
      caf::anon_send_exit(victim, caf::exit_reason::kill);
    }));

    if (simulated()) CHECK_THROWS_AS(simulation().settle(), std::runtime_error);
    CHECK(code_of([&] { idle.get(); }) == "stopped");
    CHECK_FALSE(runtime().shutdown(1min));
    CHECK(outcome_of(parked) == "failed:stopped");
    CHECK(code_of(runtime().set("s", 2)) == "stopped");
    CHECK(notes() == "cleaned");
    CHECK(errors() == (simulated() ? "" : ":stopped"));
  }
}

}  // namespace
}  // namespace weft::test
