// How long urgent input waits while a large recomputation goes on, in a transition and out of one.

#include "tools/bench/percentile.hpp"
#include "tools/bench/report.hpp"
#include "tools/bench/rig.hpp"
#include "tools/bench/stopwatch.hpp"

#include <algorithm>
#include <atomic>
#include <numeric>
#include <thread>

namespace bench {
namespace {

constexpr double node_ns = 100'000;
constexpr auto between_keys = std::chrono::milliseconds(5);
constexpr double ns_per_ms = 1e6;

/// A view that sums many slow computations of one filter, and an effect that echoes the keys typed.
class Screen {
 public:
  explicit Screen(Int nodes) : nodes_(nodes) {
    runtime_.set(filter_, 0);
    runtime_.set(key_, 0);
    for (Int j = 0; j < nodes; ++j) {
      rows_.push_back(scope_.add(runtime_.compute("row" + std::to_string(j), [this, j](weft::Tx& tx) {
        const Int value = tx.get(filter_) + j;
        for (const Stopwatch spent; spent.ns() < node_ns;) {
        }
        ++runs_;
        return value;
      })));
    }
    const auto sum = [this](weft::Tx& tx) {
      return std::accumulate(rows_.begin(), rows_.end(), Int{0},
                             [&tx](Int total, const Number& row) { return total + tx.get(row); });
    };
    const auto show = [this](weft::Tx& /*tx*/, Int total) { shown_ = total; };
    scope_.add(runtime_.split_effect("view", sum, show, {.auto_debounce = false}));
    // One run may show several keys.
    scope_.add(runtime_.effect("echo", [this](weft::Tx& tx) {
      echoed_.resize(static_cast<std::size_t>(tx.get(key_)), clock_.ns());
    }));
    runtime_.synced().get();
  }

  /// Changes the filter, and types on schedule until the view has followed. Returns how long that took.
  double refilter(Int filter, bool in_transition) {
    const Stopwatch stopwatch;
    const Int before = shown_;
    runs_ = 0;
    const auto change = [this, filter](weft::Tx& tx) { tx.set(filter_, filter); };
    if (in_transition) {
      runtime_.transition("refilter", change);
    } else {
      runtime_.edit(change);
    }
    for (auto due = std::chrono::steady_clock::now(); shown_ == before;) {
      if (stopwatch.ns() > 60'000 * ns_per_ms) throw std::runtime_error("the view did not follow");
      std::this_thread::sleep_until(due += between_keys);
      typed_.push_back(clock_.ns());
      runtime_.set(key_, static_cast<Int>(typed_.size()));
    }
    const double took = stopwatch.ns();
    runtime_.synced().get();
    const Int sum = (nodes_ * filter) + (nodes_ * (nodes_ - 1) / 2);
    expect("what the view shows", static_cast<double>(shown_), static_cast<double>(sum));
    expect("the number of runs", static_cast<double>(runs_), static_cast<double>(nodes_));
    expect("the number of keys echoed", static_cast<double>(echoed_.size()),
           static_cast<double>(typed_.size()));
    return took;
  }

  /// From each key's write to its echo.
  [[nodiscard]] std::vector<double> waits() const {
    std::vector<double> waits(typed_.size());
    std::ranges::transform(echoed_, typed_, waits.begin(), std::minus());
    return waits;
  }

 private:
  Int nodes_;
  Stopwatch clock_;
  std::vector<double> typed_, echoed_;
  std::atomic<Int> shown_{0}, runs_{0};
  std::vector<Number> rows_;
  Number filter_{"filter"}, key_{"key"};
  weft::Runtime runtime_;
  weft::Scope scope_;
};

struct Latency {
  double p50_ms;
  double p99_ms;
  double recompute_ms;
};

Latency measure(Int nodes, Int rounds, bool in_transition) {
  Screen screen(nodes);
  double took = 0;
  for (Int filter = 1; filter <= rounds; ++filter) took += screen.refilter(filter, in_transition);
  // The view may follow before the first key is due.
  std::vector<double> waits = screen.waits();
  if (waits.empty()) waits.push_back(0);
  return {.p50_ms = percentile(waits, 50) / ns_per_ms,
          .p99_ms = percentile(waits, 99) / ns_per_ms,
          .recompute_ms = took / static_cast<double>(rounds) / ns_per_ms};
}

void transitions(Mode mode) {
  const Int nodes = mode == Mode::timed ? 10'000 : 200;
  const Int rounds = mode == Mode::timed ? 5 : 1;
  const Latency urgent = measure(nodes, rounds, false);
  const Latency transition = measure(nodes, rounds, true);
  Report("transitions", mode)
      .exact("nodes", static_cast<double>(nodes))
      .measured("urgent_p50_ms", urgent.p50_ms)
      .measured("urgent_p99_ms", urgent.p99_ms)
      .measured("urgent_recompute_ms", urgent.recompute_ms)
      .measured("transition_p50_ms", transition.p50_ms)
      .measured("transition_p99_ms", transition.p99_ms)
      .measured("transition_recompute_ms", transition.recompute_ms)
      .measured("p99_ratio", urgent.p99_ms / transition.p99_ms)
      .print();
}

}  // namespace

std::vector<Workload> transition_workloads() { return {{"transitions", transitions}}; }

}  // namespace bench
