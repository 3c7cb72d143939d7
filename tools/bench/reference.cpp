// The workloads that signal libraries can run too. docs/performance.md defines them.

#include "tools/bench/report.hpp"
#include "tools/bench/rig.hpp"
#include "tools/bench/stopwatch.hpp"

#include <malloc.h>

#include <algorithm>
#include <array>
#include <optional>
#include <random>

namespace bench {
namespace {

Update writes_to(Rig& rig, const Number& source) {
  return [&rig, source](Int k) { rig.write(source, k); };
}

Update chain(Rig& rig) {
  const Number source = rig.source(0);
  rig.watch(rig.line(source, 100), 0);
  return writes_to(rig, source);
}

Update broad(Rig& rig) {
  const Number source = rig.source(0);
  for (Int j = 0; j < 1000; ++j) rig.watch(rig.plus(source, j), j);
  return writes_to(rig, source);
}

Update diamond(Rig& rig) {
  constexpr Int width = 100;
  const Number source = rig.source(0);
  std::vector<Number> arms;
  arms.reserve(width);
  for (Int j = 0; j < width; ++j) arms.push_back(rig.plus(source, j));
  const Number sum = rig.compute([arms](weft::Tx& tx) {
    Int total = 0;
    for (const Number& arm : arms) total += tx.get(arm);
    return total;
  });
  rig.watch(sum, 0);
  return writes_to(rig, source);
}

Update cutoff(Rig& rig) {
  const Number source = rig.source(0);
  const Number guard = rig.compute([source](weft::Tx& tx) { return tx.get(source) >= 0 ? 1 : 0; });
  rig.watch(rig.line(guard, 100), 0);
  return writes_to(rig, source);
}

constexpr std::size_t grid_width = 100;
constexpr int grid_depth = 10;
constexpr Int grid_modulus = 1'000'003;

Number grid_node(Rig& rig, const std::vector<Number>& above, std::size_t j, std::minstd_rand& wiring) {
  const auto draw = [&](std::size_t quarter) {
    return above[(j + 25 * quarter + 1 + wiring() % 24) % grid_width];
  };
  const std::array<Number, 4> inputs{draw(0), draw(1), draw(2), draw(3)};
  return rig.compute([own = above[j], inputs, switches = j % 4 == 0](weft::Tx& tx) {
    const Int first = tx.get(own);
    const std::size_t branch = switches && first % 2 == 1 ? 2 : 0;
    const Int second = tx.get(inputs[branch]);
    return (first + 2 * second + 3 * tx.get(inputs[branch + 1])) % grid_modulus;
  });
}

Update grid(Rig& rig) {
  std::vector<Number> sources;
  sources.reserve(grid_width);
  for (std::size_t j = 0; j < grid_width; ++j) sources.push_back(rig.source(static_cast<Int>(j)));

  std::minstd_rand wiring;
  std::vector<Number> layer = sources;
  for (int depth = 0; depth < grid_depth; ++depth) {
    const std::vector<Number> above = layer;
    for (std::size_t j = 0; j < grid_width; ++j) layer[j] = grid_node(rig, above, j, wiring);
  }
  for (std::size_t j = 0; j < grid_width; ++j) rig.watch(layer[j], static_cast<Int>(j));
  return [&rig, sources](Int k) {
    rig.write(sources[static_cast<std::size_t>(37 * k) % grid_width], (100 + k) % grid_modulus);
  };
}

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

double live_heap() {
  const auto heap = mallinfo2();
  return static_cast<double>(heap.uordblks + heap.hblkhd);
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
      {"chain", [](Mode mode) { run(mode, "chain", chain, 101, 15'150); }},
      {"broad", [](Mode mode) { run(mode, "broad", broad, 2000, 1'834'419'632); }},
      {"diamond", [](Mode mode) { run(mode, "diamond", diamond, 102, 1'004'950); }},
      {"grid", [](Mode mode) { run(mode, "grid", grid, 768.75, 2'544'770'318); }},
      {"cutoff", [](Mode mode) { run(mode, "cutoff", cutoff, 1, 101); }},
      {"document", [](Mode mode) { run(mode, "document", document, 1, 24'398'700); }},
      {"dormant", dormant},
  };
}

}  // namespace bench
