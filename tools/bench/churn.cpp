// Whether cost follows the work, and not all that has come before or lies beside it: children that come and
// go (W6), and trials in a large graph (W3).

#include "tools/bench/heap.hpp"
#include "tools/bench/report.hpp"
#include "tools/bench/rig.hpp"
#include "tools/bench/stopwatch.hpp"

#include <weft/store.hpp>

#include <unistd.h>

#include <filesystem>
#include <vector>

namespace bench {
namespace {

/// A folder for a SQLite store, which goes with this object.
class StoreFolder {
 public:
  StoreFolder() { std::filesystem::create_directory(path_); }
  StoreFolder(const StoreFolder&) = delete;
  StoreFolder& operator=(const StoreFolder&) = delete;
  ~StoreFolder() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
  }

  [[nodiscard]] std::string store() const { return path_ / "store.db"; }

 private:
  std::filesystem::path path_ =
      std::filesystem::temp_directory_path() / ("weft-churn-" + std::to_string(getpid()));
};

/// Takes `count` steps, and reports how the last tenth of them differs from the second.
Report compare_tenths(const std::string& name, Mode mode, Int count, const std::function<void(Int)>& step) {
  std::vector<double> heaps;
  std::vector<double> costs;
  for (Int k = 0; k < count;) {
    const CostMeter meter;
    for (const Int end = k + count / 10; k < end; ++k) step(k);
    costs.push_back(meter.each_of(count / 10).processor_ns);
    heaps.push_back(live_heap());
  }
  Report report(name, mode);
  report.exact("steps", static_cast<double>(count))
      .measured("early_heap_bytes", heaps.at(1))
      .measured("late_heap_bytes", heaps.back())
      .measured("processor_ns_per_step", costs.back())
      .measured("cost_ratio", costs.back() / costs.at(1));
  return report;
}

/// Each step drops 100 named children and makes 100 others.
void churn_children(Mode mode) {
  constexpr Int at_once = 100;
  for (const std::string fingerprint : {"", "1"}) {
    const StoreFolder folder;
    Rig rig({}, {.store = folder.store(), .driver = weft::Driver::manual});
    const Number round = rig.source(0);
    const auto parent = [=](weft::Tx& tx) {
      for (Int id = tx.get(round) * at_once, end = id + at_once; id < end; ++id)
        tx.get(tx.compute("child" + std::to_string(id), [id](weft::Tx&) { return id; },
                          {.fingerprint = fingerprint}));
    };
    rig.scope.add(rig.runtime.effect("parent", parent, {.auto_debounce = false, .fingerprint = fingerprint}));
    Report report = compare_tenths(fingerprint.empty() ? "children/plain" : "children/fingerprinted", mode,
                                   mode == Mode::timed ? 10'000 : 20, [&](Int k) {
                                     rig.write(round, k + 1);
                                     if (k % 10 == 9) rig.runtime.synced().get();
                                   });
    weft::compact_store(folder.store());
    expect("the stored documents", static_cast<double>(weft::list_store(folder.store()).size()), at_once + 1);
    expect("the stored observations", static_cast<double>(weft::check_store(folder.store()).observations),
           fingerprint.empty() ? 0 : at_once);
    report.measured("compacted_bytes", static_cast<double>(std::filesystem::file_size(folder.store())))
        .print();
  }
}

/// An edit sets a quantity and reads a bill, which also reads a clean total over `size` inputs.
double time_trials(Int size, Mode mode) {
  Rig rig;
  std::vector<Number> inputs;
  inputs.reserve(static_cast<std::size_t>(size));
  for (Int i = 0; i < size; ++i) inputs.push_back(rig.plus(rig.source(0), 1));
  const Number total = rig.compute([inputs](weft::Tx& tx) {
    Int sum = 0;
    for (const Number& input : inputs) sum += tx.get(input);
    return sum;
  });
  const Number quantity = rig.source(0);
  const Number bill = rig.compute([=](weft::Tx& tx) { return tx.get(quantity) * tx.get(total); });
  return rig
      .measure(mode,
               [&](Int k) {
                 const auto billed = rig.runtime.edit([&](weft::Tx& tx) {
                   tx.set(quantity, k);
                   return tx.get(bill);
                 });
                 expect("the bill", static_cast<double>(billed.get()), static_cast<double>(k * size));
               })
      .ns_per_update;
}

void trials(Mode mode) {
  const double small = time_trials(100, mode);
  const double large = time_trials(mode == Mode::timed ? 100'000 : 1000, mode);
  Report("trial", mode).measured("ns_per_update", large).measured("ratio", large / small).print();
}

}  // namespace

std::vector<Workload> churn_workloads() { return {{"children", churn_children, false}, {"trial", trials}}; }

}  // namespace bench
