#pragma once

#include "actors/runner/nodes/marks.hpp"
#include "actors/runner/nodes/node_table.hpp"

#include <vector>

namespace weft::detail {

/// Decides which effects get the automatic debounce (G2), and opens it for a host that waits (W7).
class SlowEffects {
 public:
  SlowEffects(const NodeTable& nodes, Journal& journal, Marks& marks, const Clock& clock)
      : nodes_(nodes), journal_(journal), marks_(marks), clock_(clock) {}

  /// Counts a run of the effect, and turns its debounce on or off by the average time of its runs.
  void judge(Node& effect) {
    effect.runs += effect.runs != std::numeric_limits<std::uint32_t>::max() ? 1 : 0;
    effect.overtime -= slow_average;
    if (effect.slow || effect.overtime >= Duration::zero()) judge_in_full(effect);
  }
  /// Lets each effect that only its automatic debounce holds run now, unless the host's wait with this
  /// number, or a later one, has done so before. Returns whether there was any.
  bool open(std::uint64_t wait);

 private:
  static constexpr Duration slow_average = std::chrono::milliseconds(50);

  void judge_in_full(Node& effect);

  const NodeTable& nodes_;
  Journal& journal_;
  Marks& marks_;
  const Clock& clock_;
  std::vector<NodeRef> slow_;
};

}  // namespace weft::detail
