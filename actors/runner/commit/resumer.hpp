#pragma once

#include "actors/runner/nodes/node_table.hpp"
#include "actors/runner/nodes/tasks.hpp"
#include "actors/runner/replica/pending_commits.hpp"

namespace weft::detail {

/// Carries a computation with a fingerprint over a restart (S6). It stores an *observation* of each run,
/// which is what the run read and gave. After a restart, checking those reads takes the place of a first run.
class Resumer {
 public:
  struct Parts {
    Journal& journal;
    DocumentTable& documents;
    PendingCommits& pending;
    NodeTable& nodes;
    Tasks& tasks;
  };

  explicit Resumer(const Parts& parts) : parts_(parts) {}

  // These do nothing for a node that cannot resume.

  /// Stores the run that the node has just finished, with its commit if it made one.
  void record_run(const Node& node);
  /// Stores the node's last run again, in a commit of its own, since its gate or its trigger has changed.
  void record_state(const Node& node);
  /// A run has dropped this child. A child that a later run makes under the same name must not resume as it.
  void forget_runs_under(Node& dropped);

  /// Gives a node that has never run the reads of its stored observation, if it has one that fits.
  void begin(Node& node);
  /// Makes the node clean if those reads, and its output, give what they gave.
  void end(Node& node, bool reads_same);

  [[nodiscard]] static bool resumable(const Node& node) {
    return node.details && node.details->resumption.resumable && node.branch() == nullptr;
  }

 private:
  Parts parts_;
};

}  // namespace weft::detail
