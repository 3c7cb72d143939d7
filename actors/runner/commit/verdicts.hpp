#pragma once

#include "actors/runner/commit/committer.hpp"
#include "actors/runner/nodes/reads.hpp"
#include "actors/runner/requests/request_table.hpp"

#include <vector>

namespace weft::detail {

/// Takes in what the store has to say: loads, others' commits, and the verdicts on ours (S1, S3, E5, E6).
class Verdicts {
 public:
  struct Parts {
    const Hooks& hooks;
    Journal& journal;
    DocumentTable& documents;
    PendingCommits& pending;
    Replica& replica;
    NodeTable& nodes;
    Marks& marks;
    Boundaries& boundaries;
    Streams& streams;
    RequestTable& requests;
    Committer& committer;
    /// Makes an edit of a host's write, so that it can be redone. Its body belongs to the floor above.
    std::function<Request&(Write)> as_edit;
  };

  explicit Verdicts(const Parts& parts) : parts_(parts) {}

  void admit(StoreNews& news);
  /// Whether a live node has yet to send again a run that the store failed to keep (H8).
  bool any_to_send_again();

 private:
  void admit(Update& update);
  void note_amended(const OnVerdict& on_verdict, const Update& update);
  void rebase(Space& space, const Update& update);
  void reject_run(Node& node, const Rejection& rejection);
  /// The store has failed a run's commit, as when its disk is full. That is no fault of the node (H8).
  void send_again(Node& node, const Error& error);
  /// `rejection` is null if the commit was accepted.
  void follow_through(Space& space, OnVerdict& on_verdict, const Rejection* rejection);
  void redo_write(Space& space, OnVerdict& on_verdict, const Rejection& rejection);
  void decide(Space& space, Request& request, const Rejection* rejection);

  Parts parts_;
  std::vector<OnVerdict> decided_;
  /// The failure that has been reported, until the store accepts a commit again.
  std::string store_failure_;
  std::vector<NodeRef> to_send_again_;
};

}  // namespace weft::detail
