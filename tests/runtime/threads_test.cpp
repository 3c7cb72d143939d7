// Several host threads at once. These tests are also meant to be run under ThreadSanitizer.

#include <weft/weft.hpp>

#include <doctest/doctest.h>
#include <poll.h>

#include <atomic>
#include <chrono>
#include <functional>
#include <numeric>
#include <string>
#include <thread>
#include <vector>

namespace weft {
namespace {

using namespace std::chrono_literals;
using Action = std::function<void(Tx&)>;

constexpr int host_threads = 4;
constexpr int calls = 200;

/// Runs `work` on each of several threads, and waits for them.
void in_parallel(const std::function<void(int thread)>& work, int threads = host_threads) {
  std::vector<std::jthread> running;
  running.reserve(static_cast<std::size_t>(threads));
  for (int thread = 0; thread < threads; ++thread) running.emplace_back(work, thread);
}

Options strict(Options options = {}) {
  options.on_error = [](const Error& error) { FAIL_CHECK(std::string(error.what())); };
  return options;
}

Handle add_appender(Runtime& runtime) {
  return runtime.handler("append", [](Tx& tx, const Json& event) {
    tx.push(Address("sent").key(event.at(0).dump()), event.at(1));
  });
}

/// Has each thread append 0, 1, 2... to two lists of its own, by edits and by events.
void append_in_order(Runtime& runtime, int thread) {
  for (int i = 0; i < calls; ++i) {
    runtime.edit(Action([=](Tx& tx) { tx.push(Address("edited").key(std::to_string(thread)), i); }));
    const auto sent = runtime.send("append", {thread, i});
    if (i % 50 == 49) CHECK(sent.get().state == EventState::handled);
  }
}

void check_order(Runtime& runtime) {
  std::vector<int> expected(calls);
  std::iota(expected.begin(), expected.end(), 0);
  for (int thread = 0; thread < host_threads; ++thread) {
    for (const Address lists : {"edited", "sent"}) {
      CHECK(runtime.get(lists.key(std::to_string(thread))) == Json(expected));
    }
  }
}

TEST_CASE("each thread's calls keep their order") {
  Runtime runtime(strict());
  const Handle appender = add_appender(runtime);
  in_parallel([&](int thread) { append_in_order(runtime, thread); });
  check_order(runtime);
}

TEST_CASE("bodies run one at a time, and see whole transactions") {
  Runtime runtime(strict());
  const Cell<int> a("a");
  const Cell<int> b("b");
  int unguarded = 0;
  const auto sum =
      runtime.compute("sum", [=](Tx& tx) { return tx.find(a).value_or(0) + tx.find(b).value_or(0); });
  const Handle view = runtime.effect("view", Action([&](Tx& tx) { CHECK(tx.get(sum) == 0); }));
  in_parallel([&](int) {
    for (int i = 0; i < calls; ++i) {
      runtime.edit(Action([&](Tx& tx) {
        tx.set(a, tx.find(a).value_or(0) + 1);
        tx.set(b, -tx.get(a));
        tx.after_commit([&] { ++unguarded; });
      }));
      if (i % 10 == 0) CHECK(runtime.get(sum) == 0);
      if (i % 40 == 0) runtime.idle().get();
    }
  });
  runtime.synced().get();
  CHECK(unguarded == host_threads * calls);
  CHECK(runtime.get(a) == host_threads * calls);
}

TEST_CASE("no body of a node or its child is running, or starts, once cancel has returned") {
  Runtime runtime(strict());
  in_parallel([&](int thread) {
    for (int i = 0; i < calls; ++i) {
      // Plain memory that is freed after the cancel, so that the sanitizers see a late body too.
      const auto cancelled = std::make_unique<bool>(false);
      const Action child = [flag = cancelled.get()](Tx& tx) {
        tx.find("s");
        std::this_thread::yield();
        CHECK_FALSE(*flag);
      };
      const Handle view = runtime.effect("view", Action([child](Tx& tx) {
                                           child(tx);
                                           tx.effect(child);
                                         }));
      const Future<> write = runtime.set("s", thread * calls + i);
      if (i % 2 == 0) write.wait();
      view.set_gate({});
      view.cancel();
      *cancelled = true;
    }
  });
  CHECK(runtime.nodes().get().empty());
}

TEST_CASE("several threads cancel one handle, and its cleanup runs once") {
  Runtime runtime(strict());
  int cleanups = 0;
  for (int round = 0; round < 50; ++round) {
    const Handle view = runtime.effect("view", Action([&](Tx& tx) { tx.on_cleanup([&] { ++cleanups; }); }));
    runtime.idle().get();
    in_parallel([&](int) {
      view.cancel();
      CHECK_FALSE(view.active());
    });
  }
  runtime.idle().get();
  CHECK(cleanups == 50);
}

TEST_CASE("a promise that another thread resolves resumes its body on the runner") {
  Runtime runtime(strict());
  const auto runner = runtime.edit([](Tx&) { return std::this_thread::get_id(); }).get();
  in_parallel([&](int) {
    for (int i = 0; i < calls; ++i) {
      Promise<int> promise;
      const auto done = runtime.edit([runner, future = promise.future()](Tx&) -> Async<int> {
        const int value = co_await future;
        co_return std::this_thread::get_id() == runner ? value : -1;
      });
      std::this_thread::yield();
      promise.resolve(i);
      CHECK(done.get() == i);
    }
  });
}

TEST_CASE("other threads feed a manual runtime, whose loop sleeps on the descriptor") {
  Runtime runtime(strict({.driver = Driver::manual}));
  const Handle appender = add_appender(runtime);
  bool finished = false;
  runtime.poll();
  const std::jthread feeder([&] {
    in_parallel([&](int thread) { append_in_order(runtime, thread); });
    runtime.edit(Action([&](Tx&) { finished = true; }));
  });
  while (!finished) {
    pollfd entry{runtime.descriptor(), POLLIN, 0};
    REQUIRE(::poll(&entry, 1, 60'000) == 1);
    runtime.poll(100us);
  }
  check_order(runtime);
}

TEST_CASE("a loop that sleeps until on_wake misses no call") {
  std::atomic<bool> woken = true;
  const auto wake = [&] {
    woken = true;
    woken.notify_one();
  };
  Runtime runtime(strict({.driver = Driver::manual, .on_wake = wake}));
  const Handle appender = add_appender(runtime);
  bool finished = false;
  runtime.poll();
  const std::jthread feeder([&] {
    in_parallel([&](int thread) { append_in_order(runtime, thread); });
    runtime.edit(Action([&](Tx&) { finished = true; }));
  });
  while (!finished) {
    woken.wait(false);
    woken = false;
    runtime.poll();
  }
  check_order(runtime);
}

TEST_CASE("two runtimes race on one store, and each event is handled once") {
  const Cell<int> count("count");
  std::vector<Runtime> runtimes;
  for (int i = 0; i < 2; ++i) {
    runtimes.emplace_back(strict({.store = "memory:race"}))
        .handler("add", [=](Tx& tx, const Json&) { tx.set(count, tx.find(count).value_or(0) + 1); })
        .detach();
  }
  std::atomic<int> handled = 0;
  in_parallel([&](int thread) {
    Runtime& runtime = runtimes[static_cast<std::size_t>(thread % 2)];
    for (int i = 0; i < calls; ++i) {
      // Half of the ids are sent by every thread, and half by one.
      const int id = i % 2 == 0 ? i : thread * calls + i;
      const EventState state = runtime.send("add", nullptr, {.id = std::to_string(id)}).get().state;
      CHECK((state == EventState::handled || state == EventState::duplicate));
      if (state == EventState::handled) ++handled;
    }
  });
  constexpr int events = (host_threads + 1) * calls / 2;
  CHECK(handled == events);
  CHECK(Runtime(strict({.store = "memory:race"})).get(count) == events);
}

TEST_CASE("shutdown races with calls, and each call is either stored or told that it stopped") {
  const Runtime keeps_the_store({.store = "memory:shutdown"});
  for (int round = 0; round < 20; ++round) {
    Runtime runtime({.store = "memory:shutdown", .on_error = [](const Error&) {}});
    std::vector<int> confirmed(host_threads);
    const Address document("round" + std::to_string(round));
    in_parallel([&](int thread) {
      int& last = confirmed[static_cast<std::size_t>(thread)];
      try {
        while (true) {
          const Handle view = runtime.effect("view", Action([=](Tx& tx) { tx.find(document); }));
          runtime.set(document.key(std::to_string(thread)), last + 1).get();
          if (++last >= 10 && thread < 2) runtime.shutdown(round % 2 == 0 ? 0ms : 2ms);
        }
      } catch (const Error& error) {
        CHECK(error.code() == ErrorCode::stopped);
      }
    });
    Runtime reader(strict({.store = "memory:shutdown"}));
    for (int thread = 0; thread < host_threads; ++thread) {
      const Cell<int> stored(document.key(std::to_string(thread)));
      CHECK(reader.pull(stored).get().value_or(0) >= confirmed[static_cast<std::size_t>(thread)]);
    }
  }
}

TEST_CASE("handles are cancelled on other threads while their runtime is destroyed") {
  for (int round = 0; round < 20; ++round) {
    std::atomic<int> balance = 0;
    auto runtime = std::make_unique<Runtime>(strict());
    std::vector<Scope> scopes(host_threads);
    for (Scope& scope : scopes) {
      for (int i = 0; i < 20; ++i) {
        scope.add(runtime->effect("view", Action([&](Tx& tx) {
                                    ++balance;
                                    tx.on_cleanup([&] { --balance; });
                                  })));
      }
    }
    runtime->idle().get();
    in_parallel([&](int thread) {
      if (thread == 0) runtime.reset();
      scopes[static_cast<std::size_t>(thread)].cancel();
    });
    CHECK(balance == 0);
  }
}

TEST_CASE("a runtime is made on one thread, used on a second and destroyed on a third") {
  for (const Driver driver : {Driver::own_thread, Driver::manual}) {
    auto runtime = std::make_unique<Runtime>(strict({.driver = driver}));
    const Handle appender = add_appender(*runtime);
    const auto use = [&](int) {
      if (driver == Driver::manual) runtime->poll();
      CHECK(runtime->send("append", {0, 0}).get().state == EventState::handled);
    };
    in_parallel(use, 1);
    in_parallel([&](int) { runtime.reset(); }, 1);
    CHECK_FALSE(appender.active());
  }
}

}  // namespace
}  // namespace weft
