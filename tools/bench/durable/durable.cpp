// What durability costs: bursts, several processes, a restart, and the size of a store.

#include "tools/bench/durable/child_process.hpp"
#include "tools/bench/durable/engine_workload.hpp"
#include "tools/bench/durable/relay.hpp"
#include "tools/bench/stopwatch.hpp"

#include <weft/store.hpp>
#include <weft/weft.hpp>

#include <fmt/core.h>

#include <algorithm>
#include <limits>

namespace bench {
namespace {

using Int = std::int64_t;

/// Sends `count` events at once, each of which adds 1 to the counter, and waits until all are confirmed.
void count_up(weft::Runtime& runtime, const weft::Address& counter, Int count) {
  const weft::Cell<Int> cell(counter);
  const auto add = runtime.handler<Int>(
      counter, [cell](weft::Tx& tx, Int amount) { tx.set(cell, tx.find(cell).value_or(0) + amount); });
  std::vector<weft::Future<weft::Outcome>> outcomes;
  outcomes.reserve(static_cast<std::size_t>(count));
  for (Int i = 0; i < count; ++i) outcomes.push_back(runtime.send(add, 1));
  for (const auto& outcome : outcomes) {
    if (outcome.get().state != weft::EventState::handled)
      throw std::runtime_error("an event was not handled");
  }
}

void expect_stored(const ScratchStore& store, const weft::Address& address, Int value) {
  expect(address.str(), weft::Runtime({.store = store.url()}).get(address).get<double>(),
         static_cast<double>(value));
}

void burst(Engine engine, Mode mode) {
  const bool timed = mode == Mode::timed;
  const Int count = timed ? 100'000 : 200;
  double plain = 0;
  Cost cost;
  for (int round = 0; round < (timed ? 3 : 1); ++round) {
    plain = std::max(plain, ScratchStore(engine).plain_loop(count / 50));
    const ScratchStore store(engine);
    weft::Runtime runtime({.store = store.url()});
    const CostMeter meter;
    count_up(runtime, "count", count);
    cost.keep_least(meter.each_of(count));
    expect_stored(store, "count", count);
  }
  report(engine, "burst", mode)
      .exact("events", static_cast<double>(count))
      .measured("events_per_second", per_second(cost.ns))
      .measured("processor_ns_per_event", cost.processor_ns)
      .measured("plain_rows_per_second", plain)
      .measured("ratio_to_plain", per_second(cost.ns) / plain)
      .print();
}

/// A burst in which each handler sends a follow-up, to its own space or to another.
void follow_ups(Engine engine, Mode mode) {
  const bool timed = mode == Mode::timed;
  const Int count = timed ? 50'000 : 200;
  Report line = report(engine, "follow-ups", mode);
  line.exact("pairs", static_cast<double>(count));
  for (const auto& [target, name] :
       {std::pair("count", "same_space"), std::pair("far:count", "other_space")}) {
    Cost cost;
    for (int round = 0; round < (timed ? 3 : 1); ++round) {
      const ScratchStore store(engine);
      weft::Runtime runtime({.store = store.url()});
      cost.keep_least(Relay(runtime, target).run(count, count));
      expect_stored(store, target, count);
    }
    line.measured(fmt::format("pairs_per_second_{}", name), per_second(cost.ns))
        .measured(fmt::format("processor_ns_{}", name), cost.processor_ns);
  }
  line.print();
}

/// What the processes have in common. In one space they share a lock and a log; on one counter they conflict.
enum class Sharing : std::uint8_t { store, space, counter };

weft::Address counter_of(int process, Sharing sharing) {
  return fmt::format("space{}:count{}", sharing == Sharing::store ? process : 0,
                     sharing == Sharing::counter ? 0 : process);
}

/// Returns the confirmed events per second of all the processes together.
double race(Engine engine, int processes, Sharing sharing, Int each) {
  const ScratchStore store(engine);
  Stopwatch stopwatch;
  std::vector<pid_t> children(static_cast<std::size_t>(processes));
  for (int process = 0; pid_t & child : children) {
    child = start_child([&, counter = counter_of(process++, sharing)] {
      weft::Runtime runtime({.store = store.url()});
      count_up(runtime, counter, each);
    });
  }
  const auto succeeded = std::ranges::count_if(children, child_succeeded);
  const double rate = per_second(stopwatch.lap(each * processes));
  expect("the number of processes that succeeded", static_cast<double>(succeeded), processes);
  const Int total = sharing == Sharing::counter ? each * processes : each;
  for (int process = 0; process < processes; ++process)
    expect_stored(store, counter_of(process, sharing), total);
  return rate;
}

void processes(Engine engine, Mode mode) {
  const bool timed = mode == Mode::timed;
  for (const int count : {1, 2, 4}) {
    Report line = report(engine, "processes", mode);
    line.exact("processes", count);
    for (const auto& [sharing, name] :
         {std::pair(Sharing::store, "own_spaces"), std::pair(Sharing::space, "one_space"),
          std::pair(Sharing::counter, "one_counter")}) {
      double best = 0;
      for (int round = 0; round < (timed ? 3 : 1); ++round) {
        best = std::max(best, race(engine, count, sharing, (timed ? 100'000 : 200) / count));
      }
      line.measured(fmt::format("events_per_second_{}", name), best);
    }
    line.print();
  }
}

/// Starts a runtime with `count` computations, reads them all, and stops. Returns how many ran.
Int run_computations(const ScratchStore& store, Int count) {
  Int runs = 0;
  weft::Runtime runtime({.store = store.url()});
  std::vector<weft::Cell<Int>> outputs;
  for (Int i = 0; i < count; ++i) {
    const auto plus = [&runs, i, source = weft::Cell<Int>("source")](weft::Tx& tx) {
      ++runs;
      return tx.get(source) + i;
    };
    auto computation = runtime.compute("c" + std::to_string(i), plus, {.fingerprint = "1"});
    outputs.push_back(computation.cell());
    computation.detach();
  }
  const auto sum = runtime.edit([&outputs](weft::Tx& tx) {
    Int total = 0;
    for (const weft::Cell<Int>& output : outputs) total += tx.get(output);
    return total;
  });
  const Int expected = count * (count + 1) / 2;
  expect("the sum", static_cast<double>(sum.get()), static_cast<double>(expected));
  runtime.synced().get();
  return runs;
}

void resume(Engine engine, Mode mode) {
  const bool timed = mode == Mode::timed;
  for (const Int count : {timed ? 10'000 : 10, timed ? 100'000 : 100}) {
    const ScratchStore store(engine);
    weft::Runtime({.store = store.url()}).set("source", 1).get();
    expect("the first runs", static_cast<double>(run_computations(store, count)), static_cast<double>(count));
    double best = std::numeric_limits<double>::max();
    Int runs = 0;
    for (int round = 0; round < (timed ? 3 : 1); ++round) {
      Stopwatch stopwatch;
      runs += run_computations(store, count);
      best = std::min(best, stopwatch.lap(count));
    }
    expect("the runs on resuming", static_cast<double>(runs), 0);
    report(engine, "resume", mode)
        .exact("computations", static_cast<double>(count))
        .exact("runs", static_cast<double>(runs))
        .measured("ns_per_computation", best)
        .print();
  }
}

void size(Engine engine, Mode mode) {
  constexpr Int fields = 1000;
  const Int writes = mode == Mode::timed ? 1'000'000 : 3000;
  const ScratchStore store(engine);
  const auto bytes = [&store] { return static_cast<double>(weft::check_store(store.url()).bytes); };
  weft::Runtime runtime({.store = store.url()});
  double first = 0;
  for (Int written = 1; written <= writes; ++written) {
    runtime.set("table/field" + std::to_string(written % fields), written);
    if (written % fields == 0) runtime.synced().get();
    if (written == fields) first = bytes();
  }
  const double in_use = bytes();
  weft::compact_store(store.url());
  const double compacted = bytes();
  expect_stored(store, "table/field0", writes);
  report(engine, "size", mode)
      .exact("writes", static_cast<double>(writes))
      .measured("bytes_after_1000", first)
      .measured("bytes_in_use", in_use)
      .measured("bytes_compacted", compacted)
      .measured("ratio_compacted", compacted / first)
      .print();
}

}  // namespace

std::vector<Workload> durable_workloads() {
  return {workload<Engine::sqlite, burst>("sqlite-burst"),
          workload<Engine::sqlite, follow_ups>("sqlite-follow-ups"),
          workload<Engine::sqlite, processes>("sqlite-processes"),
          workload<Engine::sqlite, resume>("sqlite-resume"),
          workload<Engine::sqlite, size>("sqlite-size"),
          workload<Engine::postgres, burst>("postgres-burst"),
          workload<Engine::postgres, follow_ups>("postgres-follow-ups"),
          workload<Engine::postgres, processes>("postgres-processes"),
          workload<Engine::postgres, resume>("postgres-resume"),
          workload<Engine::postgres, size>("postgres-size")};
}

}  // namespace bench
