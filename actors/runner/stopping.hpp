#pragma once

#include "actors/runner/nodes/marks.hpp"
#include "actors/runner/nodes/node_table.hpp"
#include "actors/runner/replica/journal.hpp"

namespace weft::detail {

/// Handles the nodes that wait at gates when their runtime stops (Q7). For example, a debounced autosave gets
/// one last run, or is counted as dropped if its handle was destroyed just before the runtime.
class Stopping {
 public:
  Stopping(const NodeTable& nodes, const Journal& journal, Marks& marks)
      : nodes_(nodes), journal_(journal), marks_(marks) {}

  /// The host has asked the runtime to stop, and its earlier calls have been admitted.
  void begin() { begun_ = true; }
  /// Called when nothing can run. After `begin`, lets each live node that a debounce or a throttle holds run
  /// once. Returns whether there was any.
  bool grant_last_runs() { return begun_ && holds_seen_ != journal_.gate_holds && grant(); }

  /// The host is cancelling this node, with all that it owns.
  void note_cancelled(const Node& top);
  /// The host has made a call that a destructor would not make, so the earlier cancellations were not part
  /// of its teardown.
  void note_other_call() { cancelled_at_gates_ = 0; }
  /// How many effects the last calls cancelled while they waited at a gate.
  [[nodiscard]] std::size_t cancelled_at_gates() const { return cancelled_at_gates_; }

 private:
  bool grant();
  [[nodiscard]] bool waits_to_run(const Node& effect) const;

  const NodeTable& nodes_;
  const Journal& journal_;
  Marks& marks_;
  bool begun_ = false;
  std::uint64_t holds_seen_ = 0;
  std::size_t cancelled_at_gates_ = 0;
};

}  // namespace weft::detail
