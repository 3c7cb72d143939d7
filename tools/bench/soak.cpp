// Ten minutes of nodes, events and transitions that come and go, on SQLite.

#include "tools/bench/durable/scratch_store.hpp"
#include "tools/bench/heap.hpp"
#include "tools/bench/report.hpp"
#include "tools/bench/rig.hpp"
#include "tools/bench/stopwatch.hpp"

#include <weft/store.hpp>

#include <chrono>
#include <thread>

namespace bench {
namespace {

/// Shows 50 rows from a window that moves, changes them by events, and turns a page in a transition.
void churn(Rig& rig, const weft::Stream<Int>& add, Int round) {
  constexpr Int rows = 50;
  constexpr Int names = 1000;
  const Number page("page");
  weft::Scope shown;
  for (Int i = 0; i < rows; ++i) {
    const std::string row = std::to_string((round * rows + i) % names);
    const Number count = weft::Cell<>("counts").key<Int>(row);
    const auto sum = shown.add(rig.runtime.compute(
        "sum" + row, [=](weft::Tx& tx) { return tx.find(count).value_or(0) + tx.get(page); },
        {.fingerprint = "1"}));
    shown.add(
        rig.runtime.effect("row" + row, [&rig, sum](weft::Tx& tx) { rig.tally.effect(0, tx.get(sum)); }));
    rig.runtime.send(add, (round * rows + i) % names, {.id = std::to_string(round * rows + i)});
  }
  rig.runtime.poll();
  rig.runtime.transition("turn", [=](weft::Tx& tx) { tx.set(page, -round); }).cancel();
  const weft::Transition turn = rig.runtime.transition("turn", [=](weft::Tx& tx) { tx.set(page, round); });
  expect("a transition's being published", turn.get().state == weft::TransitionState::published ? 1 : 0, 1);
}

void soak(Mode mode) {
  using namespace std::chrono_literals;
  constexpr int samples = 10;
  const weft::Duration period = mode == Mode::timed ? 60s : 20ms;
  // A steady rate keeps the number of receipts that have yet to expire steady too.
  const weft::Duration beat = 20ms;
  const ScratchStore store(Engine::sqlite);
  Rig rig({}, {.store = store.url(), .driver = weft::Driver::manual, .receipt_lifetime = 30s});
  rig.runtime.set("page", 0);
  const auto add = rig.scope.add(rig.runtime.handler<Int>("add", [](weft::Tx& tx, Int row) {
    const Number count = weft::Cell<>("counts").key<Int>(std::to_string(row));
    tx.set(count, tx.find(count).value_or(0) + 1);
  }));

  Int round = 0;
  auto due = std::chrono::steady_clock::now();
  for (int sample = 1; sample <= samples; ++sample) {
    for (const auto end = due + period; due < end; due += beat) {
      std::this_thread::sleep_until(due);
      churn(rig, add, ++round);
    }
    rig.runtime.synced().get();
    const double heap = live_heap();
    const weft::StoreSummary summary = weft::check_store(store.url());
    Report("soak", mode)
        .exact("rounds", static_cast<double>(round))
        .measured("heap_bytes", heap)
        .measured("store_bytes", static_cast<double>(summary.bytes))
        .measured("receipts", static_cast<double>(summary.receipts))
        .print();
  }
}

}  // namespace

std::vector<Workload> soak_workloads() { return {{"soak", soak, false}}; }

}  // namespace bench
