// Whether stored events that wait, for later or for a handler, slow the others down or keep a runtime busy.

#include "tools/bench/durable/engine_workload.hpp"
#include "tools/bench/durable/relay.hpp"
#include "tools/bench/percentile.hpp"

#include <weft/store.hpp>

#include <array>
#include <thread>

namespace bench {
namespace {

using namespace std::chrono_literals;

/// A runtime with a relay, on a store of its own in which `count` events wait in the relay's space.
class Backlog {
 public:
  Backlog(Engine engine, std::int64_t count, const weft::Address& stream, weft::Duration delay)
      : store_(engine), runtime_({.store = store_.url()}), relay_(runtime_, "count"), count_(count) {
    for (std::int64_t stored = 0; stored < count; stored += batch) {
      const auto send_batch = [&](weft::Tx& tx) {
        for (std::int64_t i = 0; i < batch; ++i) tx.send(stream, 1, {.after = delay});
      };
      runtime_.edit(send_batch).get();
    }
  }

  Relay& relay() { return relay_; }
  void expect_unchanged() const {
    expect("the events that wait", static_cast<double>(weft::check_store(store_.url()).undelivered_events),
           static_cast<double>(count_));
  }

  static constexpr std::int64_t batch = 1000;

 private:
  ScratchStore store_;
  weft::Runtime runtime_;
  Relay relay_;
  std::int64_t count_;
};

/// The cases take many short turns, so that a busy spell of the machine falls on them all.
struct Turns {
  int rounds;
  int total;  ///< The events of one turn.
  int burst;
};

/// A disk now and then syncs ten times faster than usual, so the least of the costs would be a matter of
/// luck.
Cost median(const std::vector<Cost>& costs) {
  const auto of = [&costs](double Cost::* part) {
    std::vector<double> samples(costs.size());
    std::ranges::transform(costs, samples.begin(), part);
    return percentile(std::move(samples), 50);
  };
  return {of(&Cost::ns), of(&Cost::processor_ns)};
}

void backlog(Engine engine, Mode mode) {
  const bool timed = mode == Mode::timed;
  const std::int64_t waiting = timed ? 1'000'000 : Backlog::batch;
  // The delayed events are for the very stream that the follow-ups use.
  std::array cases{Backlog(engine, 0, "count", 0h), Backlog(engine, waiting, "count", 24h),
                   Backlog(engine, waiting, "unhandled", 0h)};

  for (const auto& [rounds, total, burst] : {Turns{100, 10, 1}, Turns{15, 10'000, 10'000}}) {
    const int events = timed ? total : 10;
    std::array<std::vector<Cost>, 3> costs;
    for (int round = 0; round < (timed ? rounds : 1); ++round) {
      for (std::size_t i = 0; i < cases.size(); ++i)
        costs[i].push_back(cases[i].relay().run(events, std::min(burst, events)));
    }
    const Cost none = median(costs[0]);
    const Cost delayed = median(costs[1]);
    const Cost unhandled = median(costs[2]);
    report(engine, "backlog", mode)
        .exact("waiting", static_cast<double>(waiting))
        .exact("burst", std::min(burst, events))
        .measured("ns_with_none", none.ns)
        .measured("ratio_delayed", delayed.ns / none.ns)
        .measured("ratio_unhandled", unhandled.ns / none.ns)
        .measured("processor_ns_with_none", none.processor_ns)
        .measured("processor_ratio_delayed", delayed.processor_ns / none.processor_ns)
        .measured("processor_ratio_unhandled", unhandled.processor_ns / none.processor_ns)
        .print();
  }

  const CostMeter meter;
  if (timed) std::this_thread::sleep_for(10s);
  const Cost idle = meter.each_of(1);
  for (const Backlog& each : cases) each.expect_unchanged();
  report(engine, "backlog", mode)
      .exact("idle_runtimes", cases.size())
      .measured("percent_of_a_core", 100 * idle.processor_ns / idle.ns)
      .print();
}

}  // namespace

std::vector<Workload> backlog_workloads() {
  return {workload<Engine::sqlite, backlog>("sqlite-backlog"),
          workload<Engine::postgres, backlog>("postgres-backlog")};
}

}  // namespace bench
