// Whether an event that reads an up-to-date computation pays for the inputs behind it (H1).

#include "tools/bench/report.hpp"
#include "tools/bench/rig.hpp"
#include "tools/bench/stopwatch.hpp"

#include <algorithm>
#include <limits>
#include <vector>

namespace bench {
namespace {

/// A total of documents that each hold 1, and a handler that adds that total to a balance.
class Ledger {
 public:
  Ledger(Int size, bool watched) : size_(size), balance_(rig_.source(0)) {
    std::vector<Number> inputs;
    inputs.reserve(static_cast<std::size_t>(size));
    for (Int i = 0; i < size; ++i) inputs.push_back(rig_.source(1));
    const Number total = rig_.compute([inputs = std::move(inputs)](weft::Tx& tx) {
      Int sum = 0;
      for (const Number& input : inputs) sum += tx.get(input);
      return sum;
    });
    if (watched) rig_.watch(total, 0);
    rig_.scope.add(rig_.runtime.handler("charge", [this, total](weft::Tx& tx, const weft::Json&) {
      tx.set(balance_, tx.get(balance_) + tx.get(total));
    }));
    charge();
    rig_.runtime.synced().get();
    rig_.tally.runs = 0;
  }

  /// Sends events one at a time for that long, and returns the time of each.
  double time_events(double length_ns) {
    const Int before = events_;
    Stopwatch stopwatch;
    while (events_ == before || stopwatch.ns() < length_ns) charge();
    return stopwatch.lap(events_ - before);
  }

  void check() {
    expect("the balance", static_cast<double>(rig_.runtime.get(balance_)),
           static_cast<double>(events_ * size_));
    expect("the runs of the clean total and its effect", static_cast<double>(rig_.tally.runs), 0);
  }

 private:
  void charge() {
    const weft::Future<weft::Outcome> outcome = rig_.runtime.send(stream_);
    rig_.runtime.poll();
    if (outcome.get().state != weft::EventState::handled)
      throw std::runtime_error("an event was not handled");
    ++events_;
  }

  Rig rig_;
  Int size_;
  Number balance_;
  weft::Address stream_{"charge"};
  Int events_ = 0;
};

void clean_total(Mode mode) {
  const bool timed = mode == Mode::timed;
  const Int size = timed ? 100'000 : 1000;
  for (const bool watched : {true, false}) {
    Ledger small(100, watched);
    Ledger large(size, watched);
    double small_ns = std::numeric_limits<double>::infinity();
    double large_ns = small_ns;
    for (int batch = 0; batch < (timed ? 40 : 2); ++batch) {
      small_ns = std::min(small_ns, small.time_events(timed ? 15e6 : 0));
      large_ns = std::min(large_ns, large.time_events(timed ? 15e6 : 0));
    }
    small.check();
    large.check();
    Report(watched ? "clean-total/watched" : "clean-total/unwatched", mode)
        .exact("inputs", static_cast<double>(size))
        .measured("ns_per_event", large_ns)
        .measured("ns_per_event_over_100", small_ns)
        .measured("ratio", large_ns / small_ns)
        .print();
  }
}

}  // namespace

std::vector<Workload> total_workloads() { return {{"clean-total", clean_total}}; }

}  // namespace bench
