#pragma once

#include "actors/runner/commit/premises.hpp"
#include "actors/runner/commit/run_result.hpp"
#include "actors/runner/requests/event_intake.hpp"

#include <optional>

namespace weft::detail {

/// The steps that the runs of nodes and the attempts at events and edits have in common: from a `RunResult`
/// to a change of the replica, a commit for the store and the events that follow (V4, S1).
///
/// `request` is null for the run of a computation or an effect.
class CommitBuilder {
 public:
  struct Parts {
    const RunnerSettings& settings;
    const Clock& clock;
    const Hooks& hooks;
    Journal& journal;
    DocumentTable& documents;
    PendingCommits& pending;
    Replica& replica;
    NodeTable& nodes;
    RequestTable& requests;
    EventIntake& intake;
  };

  explicit CommitBuilder(const Parts& parts) : parts_(parts) {}

  /// Fails the run if a computation that ran meanwhile has made one of its writes impossible.
  static void check(const Node& node, RunResult& result);
  /// Applies the run's writes to the replica. Returns the commit that carries the run to the store, which is
  /// left open, or none if nothing of the run is stored.
  CommitId commit(Node& node, RunResult& result, const Request* request);
  /// Launches the events that a committed run sent, and sees to its `after_commit` actions.
  void follow_up(const Node& node, RunResult& result, const Request* request, CommitId commit);
  /// Tells `on_trace` of the run, if anyone is listening.
  void trace(const Node& node, const RunResult& result, const Request* request) const {
    if (parts_.hooks.tracing()) send_trace(node, result, request);
  }

  /// Finds what the run rests on, for `premises()` to tell.
  Premises& gather_premises(const Node& node, const RunResult& result, const Request* request);
  Premises& premises() { return premises_; }
  /// Tells the store that the open commit, which is in that space, keeps its place in the order of requests.
  void keep_in_order(Space& space, const Request& request);

 private:
  Space* space_of(const Node& node, const RunResult& result, const Request* request);
  void describe_to_store(const Node& node, RunResult& result, const Request* request);
  void apply(Node& node, RunResult& result, const Request* request, CommitId commit);
  void send_trace(const Node& node, const RunResult& result, const Request* request) const;

  Parts parts_;
  Premises premises_{{parts_.documents, parts_.pending, parts_.replica, parts_.nodes}};
};

}  // namespace weft::detail
