#pragma once

#include "messages/ids.hpp"

#include <cstddef>
#include <cstdint>
#include <limits>
#include <vector>

namespace weft::detail {

/// Suspect roots, in the order of their turns. A round sweeps it once: a root that arrives behind the sweep
/// waits for the next round (R10).
class RootQueue {
 public:
  struct Turn {
    /// The phase, then the order of registration. No two nodes ever have the same.
    std::uint64_t order;
    NodeId node;
  };

  void push(Turn turn);
  /// Whether this round has a turn left.
  [[nodiscard]] bool has_ahead() const { return position_ < sorted_.size() || !late_.empty(); }
  [[nodiscard]] bool has_behind() const { return !behind_.empty(); }
  /// Takes the next turn of this round. If it is not used, `push` takes it back.
  Turn pop();
  /// The sweep has got as far as this turn.
  void sweep_to(std::uint64_t order) { swept_ = order; }
  void end_sweep() { swept_ = std::numeric_limits<std::uint64_t>::max(); }
  void begin_round();

  [[nodiscard]] std::vector<Turn> turns() const;

 private:
  /// What was queued when the round began, from `position_` on. Sorting once is cheaper than a heap.
  std::vector<Turn> sorted_;
  std::size_t position_ = 0;
  /// A heap of what has arrived ahead of the sweep since.
  std::vector<Turn> late_;
  std::vector<Turn> behind_;
  std::uint64_t swept_ = std::numeric_limits<std::uint64_t>::max();
};

}  // namespace weft::detail
