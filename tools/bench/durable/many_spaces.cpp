// Whether cost follows the work in a store of many spaces.

#include "tools/bench/durable/crew.hpp"
#include "tools/bench/durable/engine_workload.hpp"
#include "tools/bench/heap.hpp"
#include "tools/bench/stopwatch.hpp"

#include <weft/store.hpp>
#include <weft/weft.hpp>

#include <array>
#include <numeric>

namespace bench {
namespace {

using namespace std::chrono_literals;
using Int = std::int64_t;

std::string document_in(Int space) { return "s" + std::to_string(space) + ":doc"; }

/// A service that handles one request for each tenant, each in a space of its own.
void tenants(Engine engine, Mode mode) {
  const Int tenth = mode == Mode::timed ? 10'000 : 20;
  const ScratchStore store(engine);
  weft::Runtime runtime({.store = store.url()});
  std::array<double, 10> processor_ns{};
  std::array<double, 10> heaps{};
  Int tenant = 0;
  for (std::size_t part = 0; part < heaps.size(); ++part) {
    const CostMeter meter;
    for (Int i = 0; i < tenth; ++i) {
      const weft::Cell<Int> visits(document_in(tenant++));
      runtime.edit([visits](weft::Tx& tx) { tx.set(visits, tx.find(visits).value_or(0) + 1); }).get();
    }
    processor_ns.at(part) = meter.each_of(tenth).processor_ns;
    heaps.at(part) = live_heap();
  }
  expect("the first tenant's visits", runtime.get(document_in(0)).get<double>(), 1);
  report(engine, "tenants", mode)
      .exact("tenants", static_cast<double>(tenant))
      .measured("processor_ns_per_request", processor_ns.back())
      .measured("cost_last_to_second_tenth", processor_ns.back() / processor_ns[1])
      .measured("heap_bytes", heaps.back())
      .measured("heap_last_to_second_tenth", heaps.back() / heaps[1])
      .print();
}

/// What a runtime that has read `spaces` spaces spends on each write that another makes elsewhere.
double cost_of_following(const ScratchStore& store, Int spaces, Int writes) {
  const auto written = share_with_children<std::atomic<Int>>();
  const auto ready = share_with_children<std::atomic<bool>>();
  Crew writer(1, [&](std::size_t, Crew::Shift& shift) {
    weft::Runtime runtime({.store = store.url()});
    shift.begin();
    for (; !shift.over(); std::this_thread::sleep_for(10ms)) {
      if (*ready) runtime.set("unrelated:k", ++*written).get();
    }
  });
  weft::Runtime runtime({.store = store.url()});
  std::atomic<Int> sum = 0;
  // The effect keeps every space loaded.
  const auto total = runtime.effect("total", [&sum, spaces](weft::Tx& tx) {
    Int found = 0;
    for (Int space = 0; space < spaces; ++space) found += tx.get(weft::Cell<Int>(document_in(space)));
    sum = found;
  });
  runtime.synced().get();
  expect("the sum", static_cast<double>(sum), static_cast<double>(spaces));
  const CostMeter meter;
  for (*ready = true; *written < writes;) std::this_thread::sleep_for(100ms);
  const double cost = meter.each_of(*written).processor_ns;
  writer.finish();
  return cost;
}

void idle_spaces(Engine engine, Mode mode) {
  const bool timed = mode == Mode::timed;
  const Int many = timed ? 3000 : 40;
  const ScratchStore store(engine);
  {
    weft::Runtime runtime({.store = store.url()});
    for (Int space = 0; space < many; ++space) runtime.set(document_in(space), 1);
    runtime.synced().get();
  }
  const double with_few = cost_of_following(store, 30, timed ? 200 : 2);
  const double with_many = cost_of_following(store, many, timed ? 200 : 2);
  report(engine, "idle-spaces", mode)
      .measured("processor_ns_per_write", with_many)
      .measured("ratio_3000_to_30", with_many / with_few)
      .print();
}

/// The server must have `fsync` on, or it does not wait before a flush.
void slow_flush(Engine engine, Mode mode) {
  constexpr std::size_t most = 8;
  const auto rate = [&](std::size_t processes) {
    const ScratchStore store(engine);
    const std::string url = store.url() + "%20-ccommit_delay%3D50000%20-ccommit_siblings%3D0";
    const auto rates = share_with_children<std::array<double, most>>();
    Crew crew(processes, [&](std::size_t member, Crew::Shift& shift) {
      weft::Runtime runtime({.store = url});
      const std::string address = document_in(static_cast<Int>(member));
      runtime.set(address, 0).get();
      shift.begin();
      Stopwatch stopwatch;
      Int writes = 0;
      while (writes == 0 || !shift.over()) runtime.set(address, ++writes).get();
      rates->at(member) = per_second(stopwatch.lap(writes));
      expect("the last write", weft::read_store(url, address).value().get<double>(),
             static_cast<double>(writes));
    });
    std::this_thread::sleep_for(mode == Mode::timed ? 4s : 0s);
    crew.finish();
    return std::accumulate(rates->begin(), rates->end(), 0.0);
  };
  const double one = rate(1);
  const double all = rate(most);
  report(engine, "slow-flush", mode)
      .exact("processes", most)
      .measured("commits_per_second_alone", one)
      .measured("ratio_to_alone", all / one)
      .print();
}

}  // namespace

std::vector<Workload> many_space_workloads() {
  return {workload<Engine::sqlite, tenants>("sqlite-tenants"),
          workload<Engine::sqlite, idle_spaces>("sqlite-idle-spaces"),
          workload<Engine::postgres, tenants>("postgres-tenants"),
          workload<Engine::postgres, idle_spaces>("postgres-idle-spaces"),
          workload<Engine::postgres, slow_flush>("postgres-slow-flush")};
}

}  // namespace bench
