// Whether the cost of one node, or of one field, stays the same as the graph or the document grows.

#include "tools/bench/report.hpp"
#include "tools/bench/rig.hpp"
#include "tools/bench/stopwatch.hpp"

#include <algorithm>
#include <array>
#include <limits>
#include <optional>

namespace bench {
namespace {

constexpr std::array<const char*, 4> stages{"build", "settle", "update", "teardown"};
/// Nanoseconds per node, for each stage.
using Costs = std::array<double, stages.size()>;

struct Shape {
  std::string_view name;
  Int large;
  /// Registers `size` computations below `head`, and returns those that effects are to watch.
  std::vector<Number> (*build)(Rig& rig, const Number& head, Int size);
  /// How far above the head is the value that effect `j` sees.
  Int (*offset)(Int j, Int size);
};

std::vector<Number> build_chain(Rig& rig, const Number& head, Int size) { return {rig.line(head, size)}; }

std::vector<Number> build_hub(Rig& rig, const Number& head, Int size) {
  std::vector<Number> readers;
  readers.reserve(static_cast<std::size_t>(size));
  for (Int j = 0; j < size; ++j) readers.push_back(rig.plus(head, j));
  return readers;
}

constexpr Shape chain{"scale/chain", 1'000'000, build_chain, [](Int /*j*/, Int size) { return size; }};
constexpr Shape hub{"scale/hub", 100'000, build_hub, [](Int j, Int /*size*/) { return j; }};

Costs live_once(const Shape& shape, Int size) {
  std::optional<Rig> rig(std::in_place);
  const Number source = rig->source(0);
  const Number head = rig->plus(source, 0);
  rig->runtime.synced().get();

  Stopwatch stopwatch;
  std::vector<Number> watched = shape.build(*rig, head, size);
  rig->runtime.poll();
  const double build = stopwatch.lap(size);

  Int effects = 0;
  for (const Number& value : watched) rig->watch(value, effects++);
  rig->runtime.poll();
  const double settle = stopwatch.lap(size);

  rig->tally.runs = 0;
  rig->write(source, 1);
  const double update = stopwatch.lap(size);

  const Tally actual = rig->tally;
  watched.clear();
  rig.reset();
  const double teardown = stopwatch.lap(size);

  Tally expected;
  for (const Int written : {0, 1}) {
    for (Int j = 0; j < effects; ++j) expected.effect(j, written + shape.offset(j, size));
  }
  expect("the checksum", actual.checksum, expected.checksum);
  expect("the number of runs", static_cast<double>(actual.runs), static_cast<double>(1 + size + effects));
  return {build, settle, update, teardown};
}

Costs least_costs(Mode mode, const Shape& shape, Int size) {
  Costs least;
  least.fill(std::numeric_limits<double>::infinity());
  for (int round = 0; round < (mode == Mode::timed ? 3 : 1); ++round) {
    const Costs costs = live_once(shape, size);
    for (std::size_t i = 0; i < stages.size(); ++i) least[i] = std::min(least[i], costs[i]);
  }
  return least;
}

void scale_graph(Mode mode, const Shape& shape) {
  const Int large = mode == Mode::timed ? shape.large : shape.large / 100;
  const Int small = large / 10;
  const Costs at_small = least_costs(mode, shape, small);
  const Costs at_large = least_costs(mode, shape, large);
  Report report(shape.name, mode);
  report.exact("small", static_cast<double>(small)).exact("large", static_cast<double>(large));
  for (std::size_t i = 0; i < stages.size(); ++i) {
    const std::string stage = stages[i];
    report.measured(stage + "_ns", at_large[i]).measured(stage + "_ratio", at_large[i] / at_small[i]);
  }
  report.print();
}

double field_write_ns(Mode mode, Int items, Int spacing = 1) {
  Rig rig;
  const Measurement measured = rig.measure(mode, rig.document(items, spacing));
  expect("the number of runs per update", measured.runs_per_update, 1);
  return measured.ns_per_update;
}

void scale_document(Mode mode) {
  const auto report = [mode](std::string_view name, Int small, Int large, double at_small, double at_large) {
    Report(name, mode)
        .exact("small", static_cast<double>(small))
        .exact("large", static_cast<double>(large))
        .measured("update_ns", at_large)
        .measured("update_ratio", at_large / at_small)
        .print();
  };
  const Int few = mode == Mode::timed ? 1000 : 10;
  const double at_few = field_write_ns(mode, few);
  report("scale/field", few, 100 * few, at_few, field_write_ns(mode, few, 100));
  const double at_more = field_write_ns(mode, 10 * few);
  report("scale/document", few, 10 * few, at_few, at_more);
  report("scale/document", 10 * few, 100 * few, at_more, field_write_ns(mode, 100 * few));
}

void scale(Mode mode) {
  // First, since a million freed nodes leave the heap in pieces.
  scale_document(mode);
  scale_graph(mode, hub);
  scale_graph(mode, chain);
}

}  // namespace

std::vector<Workload> scale_workloads() { return {{"scale", scale}}; }

}  // namespace bench
