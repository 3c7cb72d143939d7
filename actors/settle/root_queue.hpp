#pragma once

#include "messages/base/ids.hpp"

#include <weft/detail/ref.hpp>

#include <cstddef>
#include <cstdint>
#include <vector>

namespace weft::detail {

/// Where a queue is in the tree: when each of its ancestors was created, and then itself.
struct QueuePlace final : Counted {
  std::vector<std::uint64_t> ancestry;
};

/// Suspect roots, in the order of their turns. A round sweeps it once: a root that arrives behind the sweep
/// waits for the next round (R10).
class RootQueue {
 public:
  /// Turns go by phase; within one, a queue comes before its children; within a queue, by registration (B1).
  struct Turn {
    std::uint64_t registered = 0;
    NodeId node = NodeId::none;
    std::uint8_t phase = 0;
    /// Null for the root queue.
    Ref<const QueuePlace> place{};

    bool operator<(const Turn& other) const {
      if (phase != other.phase) return phase < other.phase;
      if (place == other.place) return registered < other.registered;
      return !place || (other.place && place->ancestry < other.place->ancestry);
    }
  };

  void push(Turn turn);
  /// Whether this round has a turn left.
  [[nodiscard]] bool has_ahead() const { return position_ < sorted_.size() || !late_.empty(); }
  [[nodiscard]] bool has_behind() const { return !behind_.empty(); }
  [[nodiscard]] bool empty() const { return !has_ahead() && !has_behind(); }
  /// Takes the next turn of this round. If it is not used, `push` takes it back.
  Turn pop();
  /// The sweep has got as far as this turn.
  void sweep_to(const Turn& turn) { swept_ = turn; }
  /// The turns that are left wait for the next round.
  void end_sweep();
  void begin_round();

  [[nodiscard]] std::vector<Turn> turns() const;

 private:
  /// What was queued when the round began, from `position_` on. Sorting once is cheaper than a heap.
  std::vector<Turn> sorted_;
  std::size_t position_ = 0;
  /// A heap of what has arrived ahead of the sweep since.
  std::vector<Turn> late_;
  std::vector<Turn> behind_;
  Turn swept_;
  bool sweeping_ = false;
};

}  // namespace weft::detail
