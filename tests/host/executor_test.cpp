// Effects whose acting half runs on an executor of the host's.

#include "tests/runtime/rig.hpp"

#include <atomic>
#include <deque>
#include <stdexcept>
#include <thread>
#include <utility>

namespace weft::test {
namespace {

using Job = std::function<void()>;
using Act = std::function<void(const Json&)>;

/// Stands for the queue of a GUI thread.
class JobQueue {
 public:
  Executor executor() {
    return [this](Job job) {
      const std::lock_guard lock(mutex_);
      jobs_.push_back(std::move(job));
    };
  }
  std::deque<Job> take_jobs() {
    const std::lock_guard lock(mutex_);
    return std::exchange(jobs_, {});
  }
  /// Runs the jobs that are waiting, and returns how many there were.
  std::size_t run() {
    const std::deque<Job> jobs = take_jobs();
    for (const Job& job : jobs) job();
    return jobs.size();
  }

 private:
  std::mutex mutex_;
  std::deque<Job> jobs_;
};

struct Gui : JobQueue, EveryDriver {
  /// Shows `s`, and then does `more`.
  void show(Job more = nullptr, EffectOptions options = {}) {
    const Act act = [this, more = std::move(more)](const Json& value) {
      see("label", value);
      if (more) more();
    };
    keep("label", runtime().effect_on(executor(), "label", sums({"s"}), act, std::move(options)));
  }
};

TEST_CASE_FIXTURE(Gui, "it acts only on the executor, once, with the latest value") {
  std::thread::id acted_on;
  show([&] { acted_on = std::this_thread::get_id(); });
  for (int value = 1; value <= 3; ++value) set("s", value);
  CHECK(seen("label") == "[]");
  CHECK(run() == 1);
  CHECK(seen("label") == "[3]");
  CHECK(acted_on == std::this_thread::get_id());
  CHECK(run() == 0);
}

TEST_CASE_FIXTURE(Gui, "a value that changes and changes back meanwhile is not acted on again") {
  show();
  run();
  set("s", 1);
  set("s", 0);
  run();
  set("s", 2);
  run();
  CHECK(seen("label") == "[0,2]");
}

TEST_CASE_FIXTURE(Gui, "an act may wait for the runtime, and what it sets off comes after it") {
  show([&] {
    set("s", 1);
    CHECK(run() == 0);
  });
  run();
  CHECK(seen("label") == "[0]");
  run();
  CHECK(seen("label") == "[1]");
}

TEST_CASE_FIXTURE(Gui, "a job that is queued does nothing after the effect has ended") {
  const std::vector<Job> endings{[&] { node("label").cancel(); }, [&] { node("pane").cancel(); },
                                 [&] { restart(); }};
  for (const Job& end : endings) {
    restart();
    keep("pane", runtime().boundary("pane", BoundaryKind::offscreen));
    show(nullptr, {.in = "pane"});
    end();
    CHECK(run() == 1);
    CHECK(seen("label") == "[]");
  }
}

TEST_CASE_FIXTURE(Gui, "an act may cancel its own effect") {
  show([&] {
    set("s", 1);
    node("label").cancel();
  });
  run();
  CHECK(run() == 0);
  CHECK(seen("label") == "[0]");
}

TEST_CASE_FIXTURE(Gui, "what an act throws is reported, and the next value is acted on") {
  show([] { throw std::runtime_error("no window"); });
  for (int value = 1; value <= 2; ++value) {
    set("s", value);
    run();
    settle();
    CHECK(errors() == "label:thrown");
  }
  CHECK(seen("label") == "[1,2]");
}

TEST_CASE_FIXTURE(Gui, "after the executor drops a job, the next value gets another") {
  show();
  take_jobs();
  set("s", 1);
  run();
  CHECK(seen("label") == "[1]");
}

TEST_CASE_FIXTURE(Gui, "an executor may run its job at once, but may not be empty") {
  const Act act = [this](const Json& value) { see("label", value); };
  keep("label", runtime().effect_on([](const Job& job) { job(); }, "label", sums({"s"}), act));
  set("s", 1);
  CHECK(seen("label") == "[0,1]");
  CHECK(code_of([&] { keep("none", runtime().effect_on(nullptr, "none", sums({}), act)); }) ==
        "bad_argument");
}

TEST_CASE("no act starts or is still running once cancel has returned on another thread") {
  JobQueue queue;
  Runtime runtime;
  std::jthread gui([&](const std::stop_token& stop) {
    while (!stop.stop_requested()) {
      if (queue.run() == 0) std::this_thread::yield();
    }
  });
  std::atomic<int> late = 0;
  for (int round = 0; round < 100; ++round) {
    const auto cancelled = std::make_shared<std::atomic<bool>>(false);
    const auto acting = std::make_shared<std::atomic<bool>>(false);
    const Act act = [&late, cancelled, acting](const Json& /*value*/) {
      *acting = true;
      acting->notify_all();
      std::this_thread::yield();
      if (*cancelled) ++late;
    };
    const Handle label = runtime.effect_on(queue.executor(), "label", sums({"s"}), act);
    runtime.set("s", round);
    acting->wait(false);
    label.cancel();
    *cancelled = true;
  }
  gui = {};
  CHECK(late == 0);
}

}  // namespace
}  // namespace weft::test
