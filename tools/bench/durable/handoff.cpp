// How soon, and how fast, stored events pass from a process that sends them to one that handles them.

#include "tools/bench/durable/child_process.hpp"
#include "tools/bench/durable/engine_workload.hpp"
#include "tools/bench/percentile.hpp"
#include "tools/bench/stopwatch.hpp"

#include <weft/store.hpp>
#include <weft/weft.hpp>

#include <future>
#include <thread>

namespace bench {
namespace {

using namespace std::chrono_literals;

/// An event's number, and the time at which the sender's body ran.
using Stamp = std::pair<std::size_t, double>;

/// Once the worker is ready, commits `count` transactions that send one event each. With a `gap`, it waits
/// for each to be confirmed and then pauses, so that the worker is idle when the next event comes.
void send_stamps(const std::string& url, const Stopwatch& clock, std::size_t count, weft::Duration gap) {
  weft::Runtime runtime({.store = url});
  weft::watch_store(url, "ready", [](const std::optional<weft::Json>& ready) { return !ready; });
  for (std::size_t number = 0; number < count; ++number) {
    const auto sent =
        runtime.edit([&clock, number](weft::Tx& tx) { tx.send("job", Stamp{number, clock.ns()}); });
    if (gap == 0ms) continue;
    sent.get();
    std::this_thread::sleep_for(gap);
  }
  runtime.synced().get();
}

struct Handoff {
  /// For each event, from the sender's body to the start of the handler.
  std::vector<double> delays_ns;
  /// From the sender's first body until the worker's last commit is confirmed.
  double events_per_second = 0;
};

Handoff hand_over(Engine engine, std::size_t count, weft::Duration gap) {
  const ScratchStore store(engine);
  // The child's copy counts from the same moment, on a clock that all processes share.
  const Stopwatch clock;
  const pid_t sender = start_child([&] { send_stamps(store.url(), clock, count, gap); });

  Handoff result{std::vector<double>(count)};
  double began = 0;
  std::promise<double> ended;
  weft::Runtime runtime({.store = store.url()});
  const weft::Cell<std::size_t> handled("handled");
  const auto worker = runtime.handler<Stamp>("job", [&](weft::Tx& tx, const Stamp& stamp) {
    const auto [number, sent] = stamp;
    result.delays_ns.at(number) = clock.ns() - sent;
    if (number == 0) began = sent;
    tx.set(handled, tx.find(handled).value_or(0) + 1);
    if (number + 1 == count) tx.after_commit([&] { ended.set_value(clock.ns()); });
  });
  runtime.set("ready", true).get();

  if (!child_succeeded(sender)) throw std::runtime_error("the sender failed");
  std::future<double> end = ended.get_future();
  if (end.wait_for(5min) != std::future_status::ready)
    throw std::runtime_error("the last event was not handled");
  result.events_per_second = per_second((end.get() - began) / static_cast<double>(count));
  expect("the events handled", static_cast<double>(runtime.get(handled)), static_cast<double>(count));
  return result;
}

void handoff(Engine engine, Mode mode) {
  const bool timed = mode == Mode::timed;
  double rate = 0;
  for (int round = 0; round < (timed ? 3 : 1); ++round)
    rate = std::max(rate, hand_over(engine, timed ? 100'000 : 200, 0ms).events_per_second);
  const std::vector<double> delays = hand_over(engine, timed ? 1000 : 10, 5ms).delays_ns;
  report(engine, "handoff", mode)
      .measured("events_per_second", rate)
      .measured("delay_p50_ms", percentile(delays, 50) / 1e6)
      .measured("delay_p99_ms", percentile(delays, 99) / 1e6)
      .print();
}

}  // namespace

std::vector<Workload> handoff_workloads() {
  return {workload<Engine::sqlite, handoff>("sqlite-handoff"),
          workload<Engine::postgres, handoff>("postgres-handoff")};
}

}  // namespace bench
