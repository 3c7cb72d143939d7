#pragma once

#include "tools/bench/workload.hpp"

#include <weft/weft.hpp>

#include <cstdint>
#include <functional>
#include <string>
#include <utility>

namespace bench {

using Int = std::int64_t;
using Number = weft::Cell<Int>;
/// Makes update number `k`: one write, and then all the effects that it wakes.
using Update = std::function<void(Int k)>;

/// What the bodies did. It shows that weft and its peers do the same work.
struct Tally {
  Int runs = 0;
  std::uint32_t checksum = 0;

  void record(Int weight, Int value) {
    checksum += static_cast<std::uint32_t>(weight) * static_cast<std::uint32_t>(value);
  }
  /// The body of effect number `j`.
  void effect(Int j, Int value) {
    ++runs;
    record(j + 1, value);
  }
};

struct Measurement {
  double ns_per_update = 0;
  double runs_per_update = 0;
  std::uint32_t checksum = 0;
};

/// A runtime, by default on the memory store and the manual driver, and the parts that workloads are made of.
class Rig {
 public:
  /// `suffix` gives its documents their scope.
  explicit Rig(std::string suffix = {}, weft::Options options = {.driver = weft::Driver::manual})
      : polls(options.driver == weft::Driver::manual),
        runtime(std::move(options)),
        suffix_(std::move(suffix)) {}
  Rig(const Rig&) = delete;
  Rig& operator=(const Rig&) = delete;

  /// A document that holds a number.
  Number source(Int initial);
  /// A computation whose runs are counted.
  template <class Code>
  Number compute(Code code) {
    return scope.add(runtime.compute(next_name(), [this, code = std::move(code)](weft::Tx& tx) -> Int {
      ++tally.runs;
      return code(tx);
    }));
  }
  Number plus(const Number& input, Int addend);
  /// `length` computations that each add 1 to the one before. Returns the last.
  Number line(Number head, Int length);
  /// Effect number `j`.
  void watch(const Number& value, Int j);
  /// A document of `size * spacing` items. Each item in `spacing` is written, and has an effect on its
  /// quantity.
  Update document(Int size, Int spacing = 1);

  void write(const Number& cell, Int value) {
    runtime.set(cell, value);
    if (polls) runtime.poll();
  }

  /// Settles what was built, tallies the first 100 updates, and then times more.
  Measurement measure(Mode mode, const Update& update);

  bool polls;
  // In this order, since the nodes need the runtime, and their bodies the tally.
  Tally tally;
  weft::Runtime runtime;
  weft::Scope scope;

 protected:
  std::string next_name() { return "n" + std::to_string(named_++) + suffix_; }

 private:
  std::string suffix_;
  Int named_ = 0;
};

/// The size of the `document` workload, whose update is also the yardstick for events.
inline constexpr Int reference_items = 10'000;

}  // namespace bench
