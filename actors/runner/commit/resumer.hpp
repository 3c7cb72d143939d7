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
  /// Stores the node's last run again, in a commit of its own, because its gate or its trigger label has
  /// changed.
  void record_state(const Node& node);

  /// Gives a node that has never run the reads of its stored observation, if it has one that fits.
  void begin(Node& node);
  /// Ends the check that `begin` prepared. The node becomes clean if its reads and its output match the
  /// observation.
  void end(Node& node, bool reads_same);

  [[nodiscard]] static bool resumable(const Node& node) {
    return node.details && node.details->resumption.resumable && node.branch() == nullptr;
  }

 private:
  Parts parts_;
};

}  // namespace weft::detail
