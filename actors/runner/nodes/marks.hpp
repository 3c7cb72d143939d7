#pragma once

#include "actors/runner/nodes/node.hpp"
#include "actors/runner/replica/journal.hpp"

namespace weft::detail {

/// Changes whether a node is a suspect, from outside a check, and tells settle so that its marks agree.
class Marks {
 public:
  explicit Marks(Journal& journal) : journal_(journal) {}

  /// Makes the node a suspect: its inputs are compared at its next turn.
  void recheck(Node& node) {
    node.suspect = true;
    journal_.report.to_recheck.push_back(node.id);
    journal_.distrust_marks();
  }
  /// Like `recheck`, and the node's gate counts this as an invalidation, which restarts a debounce.
  void force(Node& node) {
    node.suspect = true;
    journal_.report.forced.push_back(node.id);
    journal_.distrust_marks();
  }
  /// Like `force`, and the node runs even if its inputs are unchanged.
  void invalidate(Node& node) {
    node.must_run = true;
    force(node);
  }
  /// Makes a task whose work was aborted start again at its next turn. The task has passed its gate once, so
  /// the gate does not delay it again.
  void restart(Node& task) {
    task.must_run = true;
    task.gate_applies = false;
    recheck(task);
  }
  /// Marks as clean a node that has no inputs to compare.
  void clear(Node& node) {
    node.suspect = false;
    journal_.report.checked.push_back({node.id, Report::Checked::Result::clean, false, journal_.now()});
  }

 private:
  Journal& journal_;
};

}  // namespace weft::detail
