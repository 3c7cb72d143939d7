#pragma once

#include "actors/runner/nodes/node_table.hpp"
#include "actors/runner/replica/replica.hpp"

#include <cstddef>
#include <span>
#include <vector>

namespace weft::detail {

/// Tells the store what a commit rests on (S2): the stored values that its run read, and those behind what it
/// read that no commit stands for, which is a failure or the output of an `@local` computation.
class Premises {
 public:
  struct Parts {
    DocumentTable& documents;
    PendingCommits& pending;
    Replica& replica;
    NodeTable& nodes;
  };

  explicit Premises(const Parts& parts) : parts_(parts) {}

  /// Adds them to the open commit.
  void add(std::span<const Read> tracked, std::span<const Read> untracked);
  /// The open commit waits for that one, and conflicts if it is rejected.
  void add_origin(SpaceCommit origin);

 private:
  void add(const Read& read);
  void look_behind(Node* writer);

  Parts parts_;
  /// The computations whose reads are to be added, each `listed` meanwhile.
  std::vector<Node*> behind_;
};

}  // namespace weft::detail
