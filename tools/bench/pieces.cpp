// What a piece costs to start, to resume and to keep, and what one item of a mapped list costs to edit.

#include "tools/bench/report.hpp"
#include "tools/bench/stopwatch.hpp"

#include <weft/pattern.hpp>

#include <malloc.h>

#include <algorithm>

namespace bench {
namespace {

using weft::Json;
using weft::Wire;

/// What is allocated now. Under a sanitizer it is always 0.
double heap_bytes() {
  const struct mallinfo2 heap = mallinfo2();
  return static_cast<double>(heap.uordblks + heap.hblkhd);
}

/// A runtime and its pieces, whose lifts count their runs.
struct Host {
  double runs = 0;
  weft::Runtime runtime{{.store = "memory:pieces", .driver = weft::Driver::manual}};
  weft::Pieces pieces{runtime, implementations()};

  weft::Registry implementations() {
    weft::Registry registry;
    const auto lift = [&](const char* name, Json (*formula)(int)) {
      const auto code = [this, formula](weft::Call& call) {
        ++runs;
        return formula(call.input.value.get<int>());
      };
      registry.add(name, code, {.version = "1"});
    };
    lift("twice", [](int n) { return Json(2 * n); });
    lift("even", [](int n) { return Json(n % 2 == 0); });
    registry.add("assign", [](weft::Call& call) { call.input.cell("").set(call.tx, call.event.value); });
    return registry;
  }

  /// Waits for all the work that has been asked for, and checks how many lifts it ran.
  void finish(std::string_view what, double expected_runs) {
    runtime.synced().get();
    expect(what, std::exchange(runs, 0), expected_runs);
  }
};

std::vector<weft::Address> addresses(const char* stem, int count) {
  std::vector<weft::Address> all;
  all.reserve(static_cast<std::size_t>(count));
  for (int i = 0; i < count; ++i) all.emplace_back(std::string(stem).append(std::to_string(i)));
  return all;
}

void many_pieces(Mode mode) {
  const int count = mode == Mode::timed ? 10'000 : 100;
  const std::vector<weft::Address> all = addresses("piece", count);
  weft::PatternBuilder build("quadrupler");
  const Wire n = weft::PatternBuilder::argument().key("n");
  const weft::Pattern pattern =
      build.build({{"four", build.lift("four", "twice", build.lift("two", "twice", n))},
                   {"put", build.handler("put", "assign", n.as_cell())}});
  const auto pull_all = [&](Host& host, double expected_runs) {
    const auto total = host.runtime.edit([&](weft::Tx& tx) {
      double sum = 0;
      for (const weft::Address& piece : all) sum += tx.get(piece.key("four")).get<double>();
      return sum;
    });
    expect("the sum of the results", total.get(), 4.0 * count);
    host.finish("the runs of a pull", expected_runs);
  };
  Report report("pieces/many", mode);
  report.exact("pieces", count);

  Host first;
  first.finish("the runs of an empty runtime", 0);
  const double empty = heap_bytes();
  Stopwatch stopwatch;
  for (const weft::Address& piece : all) first.pieces.start(piece, pattern, {{"n", 1}});
  first.finish("the runs of unobserved pieces", 0);
  report.measured("start_ns", stopwatch.lap(count)).measured("started_bytes", (heap_bytes() - empty) / count);
  stopwatch = {};
  pull_all(first, 2.0 * count);
  report.measured("first_pull_ns", stopwatch.lap(count));
  for (const weft::Address& piece : all) first.pieces.stop(piece);
  first.finish("the runs of stopping", 0);

  stopwatch = {};
  Host second;
  for (const weft::Address& piece : all) second.pieces.resume(piece);
  second.finish("the runs of resuming", 0);
  report.measured("resume_ns", stopwatch.lap(count));
  pull_all(second, 0);
  report.measured("resumed_pull_ns", stopwatch.lap(count)).print();
}

void mapped_list(Mode mode) {
  const int count = mode == Mode::timed ? 10'000 : 100;
  const std::vector<weft::Address> items = addresses("item", count);
  weft::PatternBuilder build("evens");
  const Wire even =
      build.filter("even", weft::PatternBuilder::argument(), {.lift = "even", .input = Wire::item()});
  const weft::Pattern pattern =
      build.build(build.map("twice", even, {.lift = "twice", .input = Wire::item()}));
  Host host;
  Json list = Json::array();
  for (const weft::Address& item : items) {
    host.runtime.set(item, 0);
    list.push_back(weft::link(item));
  }
  host.runtime.set("list", list);
  host.finish("the runs of writing the items", 0);
  Report report("pieces/list", mode);
  report.exact("items", count);

  Stopwatch stopwatch;
  host.pieces.start("evens", pattern, weft::link("list"));
  double total = 0;
  const auto add_up = [&total](weft::Tx& tx) {
    total = 0;
    for (const Json& item : weft::SchemaCell("evens").get(tx)) total += item.get<double>();
  };
  const weft::Handle view = host.runtime.effect("view", add_up, {.auto_debounce = false});
  host.finish("the runs of the first pass", 2.0 * count);
  report.measured("first_pass_ns", stopwatch.lap(count));

  constexpr int edits = 20;
  for (int edit = 1; edit <= edits; ++edit) {
    host.runtime.set(items.back(), 2 * edit);
    host.finish("the runs of an edit", 2);
  }
  report.measured("edit_ns", stopwatch.lap(edits));
  std::reverse(list.begin(), list.end());
  host.runtime.set("list", list);
  host.finish("the runs of a reordering", 0);
  report.measured("reorder_ns", stopwatch.lap(1));
  expect("the total", total, 4 * edits);
  report.print();
}

void pieces(Mode mode) {
  many_pieces(mode);
  mapped_list(mode);
}

}  // namespace

std::vector<Workload> piece_workloads() { return {{"pieces", pieces}}; }

}  // namespace bench
