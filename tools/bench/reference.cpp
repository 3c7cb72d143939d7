// The workloads that signal libraries can run too. docs/performance.md defines them.

#include "tools/bench/graphs.hpp"
#include "tools/bench/heap.hpp"
#include "tools/bench/report.hpp"
#include "tools/bench/rig.hpp"
#include "tools/bench/stopwatch.hpp"

#include <algorithm>
#include <optional>

namespace bench {
namespace {

Update document(Rig& rig) { return rig.document(reference_items); }

Report report(std::string_view name, Mode mode, const Measurement& measured) {
  return Report(name, mode)
      .measured("ns_per_update", measured.ns_per_update)
      .exact("runs_per_update", measured.runs_per_update)
      .exact("checksum", measured.checksum);
}

void verify(const Measurement& measured, double runs_per_update, std::uint32_t checksum) {
  expect("the checksum", measured.checksum, checksum);
  expect("the number of runs per update", measured.runs_per_update, runs_per_update);
}

void run(Mode mode, std::string_view name, Update (*build)(Rig&), double runs_per_update,
         std::uint32_t checksum) {
  Rig rig;
  const Measurement measured = rig.measure(mode, build(rig));
  report(name, mode, measured).print();
  verify(measured, runs_per_update, checksum);
}

struct DormantRound {
  Measurement measured;
  double bytes_per_node = 0;
};

DormantRound dormant_round() {
  constexpr std::size_t count = 100'000;
  Rig rig;
  const Number source = rig.source(0);
  rig.runtime.synced().get();
  std::vector<std::optional<weft::Computation<Int>>> nodes(count);

  DormantRound round;
  const double heap_before = live_heap();
  Stopwatch stopwatch;
  for (std::size_t j = 0; j < count; ++j) {
    nodes[j] = rig.runtime.compute("c" + std::to_string(j), [&rig, source, j](weft::Tx& tx) {
      ++rig.tally.runs;
      return tx.get(source) + static_cast<Int>(j);
    });
  }
  // Until it is polled, the runtime has only queued the registrations.
  rig.runtime.poll();
  round.measured.ns_per_update = stopwatch.lap(count);
  round.bytes_per_node = (live_heap() - heap_before) / count;

  rig.write(source, 1);
  round.measured.runs_per_update = static_cast<double>(rig.tally.runs) / count;
  for (std::size_t j = 0; j < count; j += 1000)
    rig.tally.record(static_cast<Int>(j) + 1, rig.runtime.get(*nodes[j]));
  round.measured.checksum = rig.tally.checksum;
  return round;
}

void dormant(Mode mode) {
  constexpr int warm_up_rounds = 2;
  constexpr int timed_rounds = 9;
  const bool timed = mode == Mode::timed;
  for (int i = 0; timed && i < warm_up_rounds; ++i) dormant_round();
  DormantRound best = dormant_round();
  for (int i = 1; timed && i < timed_rounds; ++i)
    best = std::ranges::min(best, dormant_round(), {},
                            [](const auto& round) { return round.measured.ns_per_update; });
  report("dormant", mode, best.measured).measured("bytes_per_node", std::round(best.bytes_per_node)).print();
  verify(best.measured, 0, 1'942'385'604);
}

}  // namespace

std::vector<Workload> reference_workloads() {
  return {
      {"chain", [](Mode mode) { run(mode, "chain", chain<Rig>, 101, 15'150); }},
      {"broad", [](Mode mode) { run(mode, "broad", broad<Rig>, 2000, 1'834'419'632); }},
      {"diamond", [](Mode mode) { run(mode, "diamond", diamond<Rig>, 102, 1'004'950); }},
      {"grid", [](Mode mode) { run(mode, "grid", grid<Rig>, 768.75, 2'544'770'318); }},
      {"cutoff", [](Mode mode) { run(mode, "cutoff", cutoff<Rig>, 1, 101); }},
      {"document", [](Mode mode) { run(mode, "document", document, 1, 24'398'700); }},
      {"dormant", dormant},
  };
}

}  // namespace bench
