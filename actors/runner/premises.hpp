#pragma once

#include "actors/runner/workspace.hpp"

#include <cstddef>
#include <span>
#include <vector>

namespace weft::detail {

/// Tells the store what a commit rests on (S2): the stored values that its run read, and those behind what it
/// read that no commit stands for, which is a failure or the output of an `@local` computation.
class Premises {
 public:
  explicit Premises(Workspace& workspace) : workspace_(workspace) {}

  /// Adds them to the open commit.
  void add(std::span<const Read> tracked, std::span<const Read> untracked);
  /// The open commit waits for that one, and conflicts if it is rejected.
  void add_origin(SpaceCommit origin);

 private:
  void add(const Read& read);
  void look_behind(Node* writer);

  Workspace& workspace_;
  /// The computations whose reads are to be added, each `listed` meanwhile.
  std::vector<Node*> behind_;
};

}  // namespace weft::detail
