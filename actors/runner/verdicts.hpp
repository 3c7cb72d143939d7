#pragma once

#include "actors/runner/committer.hpp"
#include "actors/runner/reads.hpp"
#include "actors/runner/request_table.hpp"
#include "actors/runner/workspace.hpp"

#include <vector>

namespace weft::detail {

/// Takes in what the store has to say: loads, others' commits, and the verdicts on ours (S1, S3, E5, E6).
class Verdicts {
 public:
  Verdicts(Workspace& workspace, RequestTable& requests, Committer& committer)
      : workspace_(workspace), requests_(requests), committer_(committer) {}

  void admit(StoreNews& news);

 private:
  void admit(Update& update);
  void note_amended(const Sequel& sequel, const Update& update);
  void rebase(Space& space, const Update& update);
  void reject_run(Node& node, const Rejection& rejection);
  /// `rejection` is null if the commit was accepted.
  void follow_through(Space& space, Sequel& sequel, const Rejection* rejection);
  void decide(Space& space, Request& request, const Rejection* rejection);

  Workspace& workspace_;
  RequestTable& requests_;
  Committer& committer_;
  std::vector<Sequel> sequels_;
};

}  // namespace weft::detail
