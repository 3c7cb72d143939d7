#pragma once

#include "actors/runner/commit/committer.hpp"
#include "actors/runner/nodes/marks.hpp"
#include "actors/runner/run/cycle_turns.hpp"
#include "actors/runner/run/frame.hpp"

#include <deque>
#include <optional>
#include <vector>

namespace weft::detail {

/// Finds the cycles among the `Checker`'s frames, and makes each a single frame (W1).
///
/// For example, `a` runs and reads `b`, which runs and reads `a`. Both runs are abandoned, and their two
/// frames become one in which they take turns. If `b` then reads `c`, which reads `a`, that joins, and the
/// turns start again. A node joins only when a run from absent outputs leads to it and back, so the members
/// are the same whichever was read first.
class CycleSolver {
 public:
  struct Parts {
    const Journal& journal;
    NodeTable& nodes;
    Marks& marks;
    Committer& committer;
  };
  /// A member that is done with, and whether that was its first run.
  struct Concluded {
    Node* node;
    bool first_run;
  };

  CycleSolver(const Parts& parts, Frames& frames) : parts_(parts), frames_(frames) {}

  /// Whether they are one node, or members of one cycle.
  static bool together(const Node& reader, const Node& writer) {
    return &reader == &writer || (reader.cycle() != nullptr && reader.cycle() == writer.cycle());
  }
  /// The node of the top frame reads the output of `writer`, which is busy. If that closes a cycle, returns
  /// the lowest frame that has to change. The caller abandons the runs from there up, and calls `regroup`.
  [[nodiscard]] std::optional<std::size_t> find(const Node& writer) const;
  void regroup(std::size_t first);
  /// Pops the frames from `first` up, and leaves their nodes to be checked again.
  void drop_frames(std::size_t first);

  // A cycle that has been worked out before.

  /// The frame, whose node is a member, now checks the whole cycle's inputs, unless the cycle is broken.
  void begin_check(Frame& frame);
  /// Whether each member is still there, and has no reason of its own to run.
  [[nodiscard]] bool intact(const Cycle& cycle) const;
  /// Whether someone else has changed the output of a member (R9). The cycle must be intact.
  [[nodiscard]] bool needs_repair(const Cycle& cycle) const;
  /// Makes the members ordinary nodes that must run. The frame starts again with its node.
  void dissolve(Frame& frame);

  // A cycle that is being worked out.

  CycleTurns& turns(const Frame& frame) { return work_[frame.position]; }
  CycleTurns& turns(const Node& member) { return work_[*member.cycle()->work]; }
  /// Commits the members' last runs. They are still busy afterwards.
  std::vector<Concluded> conclude();

 private:
  void break_up(const Frame& frame);
  void leave_unchecked(Node& node);

  Parts parts_;
  Frames& frames_;
  /// One for each frame in `cycle_turns`.
  std::deque<CycleTurns> work_;
};

}  // namespace weft::detail
