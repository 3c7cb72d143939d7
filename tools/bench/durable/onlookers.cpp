// What a writer pays when other processes hold the same shared computations as it does (H8).

#include "tools/bench/durable/crew.hpp"
#include "tools/bench/durable/engine_workload.hpp"
#include "tools/bench/stopwatch.hpp"

#include <weft/store.hpp>
#include <weft/weft.hpp>

#include <array>

namespace bench {
namespace {

using Int = std::int64_t;

constexpr std::size_t onlooker_count = 3;
constexpr Int computations = 200;

/// A runtime with the computations `source + j`, and an effect on each.
class Holder {
 public:
  /// `suffix` gives the outputs their scope.
  Holder(const std::string& url, const std::string& suffix) : runtime_({.store = url}) {
    for (Int j = 0; j < computations; ++j) {
      const std::string name = "plus" + std::to_string(j);
      const weft::Cell<Int> output = scope_.add(runtime_.compute(
          name + suffix, [this, j](weft::Tx& tx) { return tx.find(source_).value_or(0) + j; }));
      scope_.add(runtime_.effect("show-" + name, [this, j, output](weft::Tx& tx) {
        shown_.at(static_cast<std::size_t>(j)) = tx.get(output);
      }));
    }
    runtime_.synced().get();
  }

  /// Returns once the store has answered the write and all that it caused.
  void write(Int value) {
    const weft::Future<> written = runtime_.set(source_, value);
    runtime_.synced().get();
    written.get();
  }

  void expect_shown(Int source) {
    runtime_.synced().get();
    for (Int expected = source; const std::atomic<Int>& shown : shown_)
      expect("what an effect last saw", static_cast<double>(shown), static_cast<double>(expected++));
  }

 private:
  weft::Cell<Int> source_{"source"};
  std::array<std::atomic<Int>, computations> shown_{};
  weft::Runtime runtime_;
  weft::Scope scope_;
};

double writes_per_second(Engine engine, std::size_t others, const std::string& suffix, double length_ns) {
  const ScratchStore store(engine);
  const auto last = share_with_children<std::atomic<Int>>();
  Crew crew(others, [&](std::size_t, Crew::Shift& shift) {
    Holder onlooker(store.url(), suffix);
    shift.begin();
    shift.await_end();
    onlooker.expect_shown(*last);
  });

  Holder writer(store.url(), suffix);
  Stopwatch stopwatch;
  while (stopwatch.ns() < length_ns) writer.write(++*last);
  const double rate = per_second(stopwatch.lap(*last));
  crew.finish();

  writer.expect_shown(*last);
  for (Int j = 0; suffix.empty() && j < computations; j += computations / 10) {
    expect("a stored output", weft::read_store(store.url(), "plus" + std::to_string(j)).value().get<double>(),
           static_cast<double>(*last + j));
  }
  return rate;
}

void onlookers(Engine engine, Mode mode) {
  const bool timed = mode == Mode::timed;
  const double length_ns = timed ? 2e9 : 50e6;
  double local = 0;
  double shared = 0;
  double alone = 0;
  for (int round = 0; round < (timed ? 3 : 1); ++round) {
    local = std::max(local, writes_per_second(engine, onlooker_count, "@local", length_ns));
    shared = std::max(shared, writes_per_second(engine, onlooker_count, "", length_ns));
    // This tells what the onlookers cost from what storing the outputs does.
    alone = std::max(alone, writes_per_second(engine, 0, "", length_ns));
  }
  report(engine, "onlookers", mode)
      .exact("onlookers", onlooker_count)
      .exact("computations", computations)
      .measured("writes_per_second_local", local)
      .measured("writes_per_second_shared", shared)
      .measured("writes_per_second_shared_alone", alone)
      .measured("ratio_to_local", shared / local)
      .measured("ratio_to_alone", shared / alone)
      .print();
}

}  // namespace

std::vector<Workload> onlooker_workloads() {
  return {workload<Engine::sqlite, onlookers>("sqlite-onlookers"),
          workload<Engine::postgres, onlookers>("postgres-onlookers")};
}

}  // namespace bench
