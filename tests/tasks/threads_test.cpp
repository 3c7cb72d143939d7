#include <weft/weft.hpp>

#include <doctest/doctest.h>

#include <atomic>
#include <condition_variable>
#include <future>
#include <latch>
#include <mutex>
#include <thread>

namespace weft::test {
namespace {

// Type-erased, so that the API's templates are instantiated once.
using Work = std::function<int(const std::stop_token&)>;
using Launch = std::function<Work(Tx&)>;
using Start = std::function<void(Tx&, TaskRun<int>)>;
using Action = std::function<void(Tx&)>;

Driver each_driver() {
  Driver driver = Driver::own_thread;
  SUBCASE("own thread") {}
  SUBCASE("manual") { driver = Driver::manual; }
  return driver;
}

Computation<int> add_task(Runtime& rt, const Address& output, Work work) {
  return rt.task<int>(output, Launch([work = std::move(work)](Tx&) { return work; }));
}

Handle demand(Runtime& rt, const Address& task) {
  Handle reader = rt.effect("reader", Action([task](Tx& tx) { tx.find(task); }));
  rt.idle().wait();
  return reader;
}

void wait_for_stop(const std::stop_token& stop) {
  std::mutex mutex;
  std::unique_lock lock(mutex);
  std::condition_variable_any().wait(lock, stop, [] { return false; });
}

TEST_CASE("T1: one slow task delays no other task, event or write") {
  std::latch started(1);
  std::latch finish(1);
  Runtime rt({.driver = each_driver()});
  const auto slow = add_task(rt, "slow", [&](const std::stop_token&) {
    started.count_down();
    finish.wait();
    return 1;
  });
  const Handle reader = demand(rt, "slow");
  started.wait();

  const auto quick = add_task(rt, "quick", [](const std::stop_token&) { return 2; });
  const auto copy = rt.handler("copy", [](Tx& tx, const Json&) { tx.set("out", tx.get("quick")); });
  CHECK(rt.send("copy").get().state == EventState::handled);
  CHECK(rt.get("out") == 2);
  rt.synced().wait();
  finish.count_down();
  CHECK(rt.get(slow) == 1);
}

TEST_CASE("T1: the pool grows, so tasks that wait for each other all finish") {
  constexpr int count = 24;
  std::latch together(count);
  Runtime rt({.driver = each_driver()});
  Scope scope;
  std::vector<Future<std::optional<int>>> results;
  results.reserve(count);
  for (int i = 0; i < count; ++i) {
    results.push_back(rt.pull(scope.add(add_task(rt, std::to_string(i), [&, i](const std::stop_token&) {
      together.arrive_and_wait();
      return i;
    }))));
  }
  for (int i = 0; i < count; ++i) CHECK(results.at(i).get().value_or(-1) == i);
}

TEST_CASE("T1: the host's executor gets the work, and skips what was aborted before its turn") {
  std::vector<std::function<void()>> queue;
  std::atomic<int> worked = 0;
  Runtime rt({.driver = each_driver(),
              .executor = [&](std::function<void()> work) { queue.push_back(std::move(work)); }});
  const auto task = rt.task<int>("t", Launch([&](Tx& tx) {
                                   return [&, input = tx.find(Cell<int>("s"))](const std::stop_token&) {
                                     ++worked;
                                     return input.value_or(0);
                                   };
                                 }));
  const Handle reader = demand(rt, "t");
  rt.set("s", 5);
  rt.synced().wait();
  REQUIRE(queue.size() == 2);
  const std::jthread first(queue[0]);
  std::jthread(queue[1]).join();
  CHECK(rt.get(task) == 5);
  CHECK(worked == 1);
}

TEST_CASE("T1: an executor that throws fails the task") {
  Runtime rt({.executor = [](const std::function<void()>&) { throw std::length_error("the queue is full"); },
              .on_error = [](const Error&) {}});
  const auto task = add_task(rt, "t", [](const std::stop_token&) { return 1; });
  CHECK_THROWS_WITH_AS(rt.get(task), doctest::Contains("the queue is full"), Error);
}

TEST_CASE("T1: threads may race to finish a task, and one result lands") {
  std::vector<std::jthread> racers;
  std::vector<int> seen;
  Runtime rt({.driver = each_driver()});
  const auto task = rt.task<int>("t", Start([&](Tx&, const TaskRun<int>& result) {
                                   for (int i = 1; i <= 4; ++i)
                                     racers.emplace_back([=] { result.resolve(i); });
                                 }));
  const Handle reader = rt.effect("reader", Action([&](Tx& tx) { seen.push_back(tx.get(task)); }));
  const int winner = rt.get(task);
  racers.clear();
  rt.synced().wait();
  CHECK(seen == std::vector{winner});
}

TEST_CASE("T4: under a stream of changes, no result shows for an input that has passed") {
  constexpr int last = 300;
  std::promise<void> finished;
  Runtime rt;
  const Cell<int> input("s@local");
  rt.set(input, 0);
  const auto task = rt.task<int>("t@local", Launch([&](Tx& tx) {
                                   return [value = tx.get(input)](const std::stop_token&) { return value; };
                                 }));
  const Handle reader = rt.effect("reader", Action([&](Tx& tx) {
                                    if (tx.pending(task)) return;
                                    CHECK(tx.get(task) == tx.get(input));
                                    if (tx.get(task) == last) finished.set_value();
                                  }));
  for (int i = 1; i <= last; ++i) rt.set(input, i).wait();
  finished.get_future().wait();
}

enum class Loss : std::uint8_t { reader, task, shutdown, runtime };

void check_stop(Driver driver, Loss loss) {
  std::latch started(1);
  std::latch stopped(1);
  std::optional<Runtime> rt(std::in_place, Options{.driver = driver});
  const auto task = add_task(*rt, "t", [&](const std::stop_token& stop) {
    started.count_down();
    wait_for_stop(stop);
    stopped.count_down();
    return 1;
  });
  const Handle reader = demand(*rt, "t");
  started.wait();
  if (loss == Loss::reader) reader.cancel();
  if (loss == Loss::task) task.cancel();
  if (loss == Loss::shutdown) CHECK(rt->shutdown(std::chrono::seconds(30)));
  if (loss == Loss::runtime) rt.reset();
  if (rt) rt->idle().wait();
  stopped.wait();
}

TEST_CASE("T4: work in flight is told to stop when its reader, its task or its runtime goes") {
  const Driver driver = each_driver();
  for (const Loss loss : {Loss::reader, Loss::task, Loss::shutdown, Loss::runtime}) check_stop(driver, loss);
}

TEST_CASE("a completion handle may outlive its runtime, whose waiting pulls get `stopped`") {
  std::promise<TaskRun<int>> launched;
  std::optional<Runtime> rt(std::in_place, Options{.shutdown_timeout = std::chrono::milliseconds(1),
                                                   .on_error = [](const Error&) {}});
  const auto task =
      rt->task<int>("t", Start([&](Tx&, TaskRun<int> result) { launched.set_value(std::move(result)); }));
  const auto pulled = rt->pull(task);
  const TaskRun<int> result = launched.get_future().get();
  rt.reset();
  CHECK(result.stop_token().stop_requested());
  result.resolve(1);
  CHECK_THROWS_AS(pulled.get(), Error);
}

}  // namespace
}  // namespace weft::test
