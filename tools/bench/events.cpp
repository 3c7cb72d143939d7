// What an event costs, beside a plain write, and whether that grows with the queue.

#include "tools/bench/report.hpp"
#include "tools/bench/rig.hpp"
#include "tools/bench/stopwatch.hpp"

#include <algorithm>

namespace bench {
namespace {

/// Sends `total` events, `burst` at a time, each of which adds 1 to a counter that an effect watches.
Measurement count_up(Int total, Int burst) {
  Rig rig;
  const Number counter = rig.source(0);
  rig.watch(counter, 0);
  const auto add = rig.scope.add(rig.runtime.handler<Int>("add", [&rig, counter](weft::Tx& tx, Int amount) {
    ++rig.tally.runs;
    tx.set(counter, tx.get(counter) + amount);
  }));
  rig.runtime.synced().get();
  rig.tally.runs = 0;

  Stopwatch stopwatch;
  for (Int sent = 0; sent < total; sent += burst) {
    for (Int i = 1; i < burst; ++i) rig.runtime.send(add, 1);
    const weft::Future<weft::Outcome> last = rig.runtime.send(add, 1);
    rig.runtime.poll();
    // The lane and the store keep order, so this one's receipt vouches for the whole burst.
    if (last.get().state != weft::EventState::handled) throw std::runtime_error("an event was not handled");
  }
  const Measurement measured{
      .ns_per_update = stopwatch.lap(total),
      .runs_per_update = static_cast<double>(rig.tally.runs) / static_cast<double>(total),
      .checksum = rig.tally.checksum};

  // The effect sees every count (R4).
  expect("the checksum", measured.checksum, static_cast<std::uint32_t>(total * (total + 1) / 2));
  expect("the number of runs per event", measured.runs_per_update, 2);
  return measured;
}

void events(Mode mode) {
  const bool timed = mode == Mode::timed;
  const Int total = timed ? 100'000 : 1000;
  const int rounds = timed ? 5 : 1;

  double document_ns = 0;
  if (timed) {
    Rig rig;
    document_ns = rig.measure(mode, rig.document(reference_items)).ns_per_update;
  }
  for (const Int burst : {Int{1}, total / 100, total}) {
    Measurement best = count_up(total, burst);
    for (int i = 1; i < rounds; ++i)
      best = std::ranges::min(best, count_up(total, burst), {}, &Measurement::ns_per_update);
    Report("events", mode)
        .exact("burst", static_cast<double>(burst))
        .measured("ns_per_update", best.ns_per_update)
        .exact("runs_per_update", best.runs_per_update)
        .exact("checksum", best.checksum)
        .measured("document_ns", document_ns)
        .measured("ratio_to_document", best.ns_per_update / document_ns)
        .print();
  }
}

}  // namespace

std::vector<Workload> event_workloads() { return {{"events", events}}; }

}  // namespace bench
