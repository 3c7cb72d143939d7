// What an update costs on other stores and drivers, with many lanes, and in allocations.

#include "tools/bench/durable/scratch_store.hpp"
#include "tools/bench/graphs.hpp"
#include "tools/bench/heap.hpp"
#include "tools/bench/percentile.hpp"
#include "tools/bench/report.hpp"
#include "tools/bench/rig.hpp"
#include "tools/bench/stopwatch.hpp"

#include <algorithm>
#include <limits>

namespace bench {
namespace {

/// The least of three tries, or one if it is only a check.
template <class Time>
double best_of(Mode mode, const Time& time) {
  double best = time();
  for (int i = 1; mode == Mode::timed && i < 3; ++i) best = std::min(best, time());
  return best;
}

double allocations_per_update(Int length) {
  constexpr Int updates = 100;
  Rig rig;
  const Number source = rig.source(0);
  const Number head = rig.line(source, length);
  for (Int j = 0; j < length; ++j) rig.watch(head, j);
  for (Int k = 1; k <= updates; ++k) rig.write(source, k);
  const std::int64_t before = allocations();
  for (Int k = 1; k <= updates; ++k) rig.write(source, updates + k);
  return static_cast<double>(allocations() - before) / updates;
}

void count_allocations(Mode mode) {
  const double small = allocations_per_update(100);
  const double per_run = (allocations_per_update(1000) - small) / 1800;
  Report("allocations", mode).measured("per_update", small).measured("per_run", per_run).print();
  // A queue that grows now and then is not a cost of a run.
  expect("the allocations for each run", per_run < 0.001 ? 0 : per_run, 0);
}

/// The time of each of `count` updates, with the wait for the store's last answer.
double time_until_synced(const std::string& store, Update (*build)(Rig&), Int count) {
  Rig rig({}, {.store = store, .driver = weft::Driver::manual});
  const Update update = build(rig);
  rig.runtime.synced().get();
  Stopwatch stopwatch;
  for (Int k = 1; k <= count; ++k) update(k);
  rig.runtime.synced().get();
  return stopwatch.lap(count);
}

void sqlite_updates(Mode mode) {
  const Int count = mode == Mode::timed ? 10'000 : 20;
  const auto compare = [&](std::string_view name, Update (*build)(Rig&)) {
    const double memory = best_of(mode, [&] { return time_until_synced("memory", build, count); });
    const double sqlite =
        best_of(mode, [&] { return time_until_synced(ScratchStore(Engine::sqlite).url(), build, count); });
    Report(name, mode).measured("ns_per_update", sqlite).measured("ratio_to_memory", sqlite / memory).print();
  };
  compare("sqlite-updates/chain", chain<Rig>);
  compare("sqlite-updates/document", [](Rig& rig) { return rig.document(reference_items); });
}

void own_thread(Mode mode) {
  const Int count = mode == Mode::timed ? 100'000 : 100;
  // Each update has an effect of its own, so those that share a pass save no run.
  const auto flood = [&](weft::Driver driver) {
    Rig rig({}, {.driver = driver});
    const Update update = rig.document(reference_items);
    rig.runtime.synced().get();
    Stopwatch stopwatch;
    for (Int k = 1; k <= count; ++k) {
      update(k);
      if (k % reference_items == 0) rig.runtime.idle().get();
    }
    rig.runtime.synced().get();
    const double each = stopwatch.lap(count);
    expect("the runs", static_cast<double>(rig.tally.runs), static_cast<double>(reference_items + count));
    return each;
  };
  const double manual = best_of(mode, [&] { return flood(weft::Driver::manual); });
  const double threaded = best_of(mode, [&] { return flood(weft::Driver::own_thread); });

  Rig rig({}, {.driver = weft::Driver::own_thread});
  const Update update = rig.document(reference_items);
  rig.runtime.synced().get();
  std::vector<double> trips;
  for (Int k = 1; k <= count / 10; ++k) {
    const Stopwatch stopwatch;
    update(k);
    rig.runtime.idle().get();
    trips.push_back(stopwatch.ns());
  }
  Report("own-thread", mode)
      .measured("ns_per_update", threaded)
      .measured("ratio_to_manual", threaded / manual)
      .measured("round_trip_p50_ns", percentile(trips, 50))
      .measured("round_trip_p99_ns", percentile(trips, 99))
      .print();
}

double time_per_event(Int lanes, Int events) {
  Rig rig({},
          {.driver = weft::Driver::manual,
           .lane_key = [](const weft::Address& /*stream*/, const weft::Json& lane) { return lane.dump(); }});
  const auto count = rig.scope.add(
      rig.runtime.handler<Int>("count", [&](weft::Tx& /*tx*/, Int /*lane*/) { ++rig.tally.runs; }));
  rig.runtime.synced().get();
  Stopwatch stopwatch;
  for (Int i = 0; i < events; ++i) rig.runtime.send(count, i % lanes);
  rig.runtime.synced().get();
  expect("the events handled", static_cast<double>(rig.tally.runs), static_cast<double>(events));
  return stopwatch.lap(events);
}

void lanes(Mode mode) {
  const Int events = mode == Mode::timed ? 100'000 : 1000;
  const double few = best_of(mode, [&] { return time_per_event(events / 1000, events); });
  const double many = best_of(mode, [&] { return time_per_event(events / 100, events); });
  Report("scale/lanes", mode).measured("event_ns", many).measured("event_ratio", many / few).print();
}

}  // namespace

std::vector<Workload> driver_workloads() {
  return {{"allocations", count_allocations},
          {"sqlite-updates", sqlite_updates},
          {"own-thread", own_thread},
          {"lanes", lanes}};
}

}  // namespace bench
