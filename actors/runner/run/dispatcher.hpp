#pragma once

#include "actors/runner/commit/request_committer.hpp"
#include "actors/runner/replica/held_updates.hpp"
#include "actors/runner/run/checker.hpp"

namespace weft::detail {

/// Makes one attempt at an event or an edit, and sees to what comes of it: a commit, a failure or a wait.
class Dispatcher {
 public:
  using Status = Checker::Status;

  struct Parts {
    DocumentTable& documents;
    PendingCommits& pending;
    const HeldUpdates& held_updates;
    const Journal& journal;
    NodeTable& nodes;
    RequestTable& requests;
    RequestCommitter& request_committer;
    Invoker& invoker;
    Checker& checker;
    TrialHost& trials;
  };

  explicit Dispatcher(const Parts& parts) : parts_(parts) {}

  /// If this returns `suspended`, pass what the checker returns when it resumes to `carry_on`.
  Status attempt(Request& request);
  Status carry_on(Status status);
  /// The node that edits run under, which owns the children that they make.
  Node& edits() { return edits_; }

 private:
  [[nodiscard]] bool handler_gone() const;
  Status fail(Request& request, const Error& error);
  [[nodiscard]] bool must_wait_for_store(Request& request);
  [[nodiscard]] Wait store_wait(const Request& request) const;
  void park(Transaction& transaction, Status status);
  void end_in_background(Transaction& transaction, Status status);

  Parts parts_;
  Node edits_{NodeId::none, Node::Kind::edit};
  /// The attempt in progress.
  Node* node_ = nullptr;
  Request* request_ = nullptr;
};

}  // namespace weft::detail
