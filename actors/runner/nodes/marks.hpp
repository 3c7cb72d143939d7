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
  /// The same, and its gate counts this as an invalidation.
  void force(Node& node) {
    node.suspect = true;
    journal_.report.forced.push_back(node.id);
    journal_.distrust_marks();
  }
  /// The same, and the node runs even if its inputs are equal.
  void invalidate(Node& node) {
    node.must_run = true;
    force(node);
  }
  /// Has a task whose work was aborted start again at its next turn, with no wait for a gate that it has
  /// passed once.
  void restart(Node& task) {
    task.must_run = true;
    task.gate_applies = false;
    recheck(task);
  }
  /// Ends the suspicion of a node that has no inputs to compare.
  void clear(Node& node) {
    node.suspect = false;
    journal_.report.checked.push_back({node.id, Report::Checked::Result::clean, false, journal_.now()});
  }

 private:
  Journal& journal_;
};

}  // namespace weft::detail
