// What signals cost over cells, whether a List's costs grow with it, and whether signals leak.

#include "tools/bench/graphs.hpp"
#include "tools/bench/heap.hpp"
#include "tools/bench/report.hpp"
#include "tools/bench/stopwatch.hpp"

#include <weft/signals.hpp>

#include <algorithm>
#include <ctime>
#include <limits>
#include <optional>

namespace bench {
namespace {

using weft::signals::Effect;
using weft::signals::Memo;
using weft::signals::State;
using Signal = weft::signals::Signal<Int>;

/// The parts of a `Rig`, made of signals.
class SignalRig : public Rig {
 public:
  explicit SignalRig(bool shared) : shared_(shared) {}

  State<Int> source(Int initial) { return {runtime, initial, {.address = next_address()}}; }
  template <class Code>
  Signal compute(Code code) {
    const auto body = [this, code = std::move(code)]() -> Int {
      ++tally.runs;
      const Reader reader;
      return code(reader);
    };
    return Memo<Int>(runtime, body, {.address = next_address()});
  }
  Signal plus(const Signal& input, Int addend) {
    return compute([input, addend](const Reader& /*unused*/) { return input.get() + addend; });
  }
  Signal line(Signal head, Int length) {
    for (Int i = 0; i < length; ++i) head = plus(head, 1);
    return head;
  }
  void watch(const Signal& value, Int j) {
    effects_.emplace_back(runtime, [this, value, j] { tally.effect(j, value.get()); });
  }
  void write(const State<Int>& state, Int value) {
    state.set(value);
    runtime.poll();
  }

 private:
  /// Stands where a graph's bodies expect a `Tx`.
  struct Reader {
    static Int get(const Signal& signal) { return signal.get(); }
  };

  std::optional<weft::Address> next_address() {
    return shared_ ? std::optional<weft::Address>(next_name()) : std::nullopt;
  }

  bool shared_;
  std::vector<Effect> effects_;
};

/// Unlike the wall clock, it stands still while another process has the processor.
double processor_ns() { return static_cast<double>(std::clock()) * 1e9 / CLOCKS_PER_SEC; }

/// The least time per update of each of two workloads. They take turns, so that a busy spell slows both.
std::array<double, 2> race(Mode mode, const std::array<Update, 2>& updates, Int first) {
  constexpr int batches = 30;
  // The updates of `grid` differ in cost, and come round after this many.
  constexpr int cycle = 100;
  constexpr double batch_ns = 5e6;
  std::array<double, 2> least{};
  least.fill(std::numeric_limits<double>::infinity());
  for (int batch = 0; mode == Mode::timed && batch < 2 * batches; ++batch) {
    const auto side = static_cast<std::size_t>(batch % 2);
    const double began = processor_ns();
    Int count = 0;
    while (processor_ns() - began < batch_ns) {
      for (int i = 0; i < cycle; ++i) updates[side](first + count++);
    }
    first += count;
    least[side] = std::min(least[side], (processor_ns() - began) / static_cast<double>(count));
  }
  return least;
}

/// Past the updates that `Rig::measure` tallies.
constexpr Int first_timed_update = 1000;

void compare(Mode mode, std::string_view name, Update (*with_cells)(Rig&),
             Update (*with_signals)(SignalRig&)) {
  Report report(name, mode);
  for (const bool shared : {false, true}) {
    Rig cells(shared ? "" : "@local");
    SignalRig signals(shared);
    const std::array updates{with_cells(cells), with_signals(signals)};
    const Measurement expected = cells.measure(Mode::check, updates[0]);
    const Measurement actual = signals.measure(Mode::check, updates[1]);
    expect("the checksum", actual.checksum, expected.checksum);
    expect("the number of runs per update", actual.runs_per_update, expected.runs_per_update);
    const auto [cells_ns, signals_ns] = race(mode, updates, first_timed_update);
    report.measured(shared ? "shared_ns" : "local_ns", signals_ns)
        .measured(shared ? "shared_ratio" : "local_ratio", signals_ns / cells_ns);
  }
  report.print();
}

void graphs(Mode mode) {
  compare(mode, "signal-graphs/chain", chain<Rig>, chain<SignalRig>);
  compare(mode, "signal-graphs/broad", broad<Rig>, broad<SignalRig>);
  compare(mode, "signal-graphs/diamond", diamond<Rig>, diamond<SignalRig>);
  compare(mode, "signal-graphs/grid", grid<Rig>, grid<SignalRig>);
  compare(mode, "signal-graphs/cutoff", cutoff<Rig>, cutoff<SignalRig>);
}

/// A List under a derived Collection, with an effect on each of its items.
class MappedList {
 public:
  explicit MappedList(Int size)
      : size_(size), list_(rig_.runtime, std::vector<Int>(static_cast<std::size_t>(size))) {
    for (const Signal& item : doubled_.items()) rig_.watch(item, 0);
    rig_.runtime.poll();
    expect_work("building", size, size);
  }

  void change(Int k) {
    list_.replace(std::to_string(7919 * k % size_), k);
    rig_.runtime.poll();
    expect_work("a change", 1, 1);
  }

  /// Appends an item and shows it, and then removes it.
  void add_and_remove(Int k) {
    const std::string key = list_.add(k);
    const Effect row(rig_.runtime,
                     [this, item = doubled_.by_key(key).value()] { rig_.tally.effect(0, item.get()); });
    rig_.runtime.poll();
    expect_work("an addition", 1, 1);
    row.dispose();
    list_.remove_at(static_cast<std::size_t>(size_));
    rig_.runtime.poll();
    expect_work("a removal", 0, 0);
  }

  /// Every item moves, and a reader of the whole Collection sees them all.
  void shift() {
    std::size_t shown = 0;
    const Effect whole(rig_.runtime, [&] { shown = doubled_.get().size(); });
    list_.splice(0, 0, {1});
    rig_.runtime.poll();
    expect_work("an insertion at the front", 1, 0);
    expect("the size", static_cast<double>(shown), static_cast<double>(size_ + 1));
    list_.remove_at(std::size_t{0});
    rig_.runtime.poll();
    expect_work("a removal at the front", 0, 0);
    expect("the size", static_cast<double>(shown), static_cast<double>(size_));
  }

 private:
  void expect_work(std::string_view step, Int mappings, Int effects) {
    const Int mapped = std::exchange(mappings_, 0);
    const Int ran = std::exchange(rig_.tally.runs, 0);
    if (mapped == mappings && ran == effects) return;
    expect(std::string("the number of mappings in ").append(step), static_cast<double>(mapped),
           static_cast<double>(mappings));
    expect(std::string("the number of effects in ").append(step), static_cast<double>(ran),
           static_cast<double>(effects));
  }

  Int size_;
  Int mappings_ = 0;
  SignalRig rig_{false};
  weft::signals::List<Int> list_;
  weft::signals::Collection<Int> doubled_ = list_.map([this](Int item) {
    ++mappings_;
    return 2 * item;
  });
};

void list(Mode mode) {
  const Int large_size = mode == Mode::timed ? 100'000 : 1000;
  MappedList small(large_size / 100);
  MappedList large(large_size);
  for (MappedList* each : {&small, &large}) {
    for (Int k = 1; k < 100; ++k) each->change(k);
    each->add_and_remove(1);
    each->shift();
  }
  const auto change =
      race(mode, {[&](Int k) { small.change(k); }, [&](Int k) { large.change(k); }}, first_timed_update);
  const auto addition =
      race(mode, {[&](Int k) { small.add_and_remove(k); }, [&](Int k) { large.add_and_remove(k); }}, 0);
  Report("signal-list", mode)
      .exact("small", static_cast<double>(large_size) / 100)
      .exact("large", static_cast<double>(large_size))
      .measured("change_ns", change[1])
      .measured("change_ratio", change[1] / change[0])
      .measured("add_remove_ns", addition[1])
      .measured("add_remove_ratio", addition[1] / addition[0])
      .print();
}

/// Makes a State, a Memo, a Task and an Effect, runs them, and drops them. The Task of every other round is
/// still in flight by then.
void live_briefly(weft::Runtime& runtime, Int k, Tally& tally) {
  using Run = weft::signals::TaskRun<Int>;
  std::optional<Run> in_flight;
  const State<Int> state(runtime, k);
  const Memo<Int> memo(runtime, [state] { return state.get() + 1; });
  const weft::signals::Task<Int> task(runtime, [memo, &in_flight](Run run) {
    const Int input = memo.get();
    if (input % 2 == 0) run.resolve(input);
    in_flight = std::move(run);
  });
  const Effect effect(runtime, [task, &tally] { tally.effect(0, task.get()); });
  runtime.poll();
}

void churn(Mode mode) {
  const Int rounds = mode == Mode::timed ? 1'000'000 : 10'000;
  Rig rig;
  // The tables are swept now and then, so each figure is the peak of a tenth of the rounds.
  std::array<double, 10> peaks{};
  Tally expected;
  Stopwatch stopwatch;
  for (Int k = 0; k < rounds; ++k) {
    live_briefly(rig.runtime, k, rig.tally);
    if (k % 2 == 1) expected.effect(0, k + 1);
    double& peak = peaks[static_cast<std::size_t>(10 * k / rounds)];
    if (k % 7 == 0) peak = std::max(peak, live_heap());
  }
  Report("signal-churn", mode)
      .exact("rounds", static_cast<double>(rounds))
      .measured("round_ns", stopwatch.lap(rounds))
      .measured("first_heap_bytes", peaks.front())
      .measured("last_heap_bytes", peaks.back())
      .print();
  rig.runtime.poll();
  expect("the checksum", rig.tally.checksum, expected.checksum);
  expect("the number of nodes left", static_cast<double>(rig.runtime.nodes().get().size()), 0);
  // The smallest allocation that a round could leak is larger than this.
  const double bytes_per_round = (peaks.back() - peaks.front()) / static_cast<double>(rounds);
  expect("whether the heap grew", bytes_per_round > 4 ? 1 : 0, 0);
}

}  // namespace

std::vector<Workload> signal_workloads() {
  return {{"signal-graphs", graphs}, {"signal-list", list}, {"signal-churn", churn}};
}

}  // namespace bench
