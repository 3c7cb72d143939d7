#pragma once

#include "actors/runner/commit/commit_builder.hpp"
#include "messages/host/calls.hpp"

namespace weft::detail {

/// Commits what is no node's run: the attempts at events and edits, and the host's own writes (E4, E6, S1).
class RequestCommitter {
 public:
  struct Parts {
    const RunnerSettings& settings;
    const Hooks& hooks;
    DocumentTable& documents;
    PendingCommits& pending;
    Replica& replica;
    NodeTable& nodes;
    RequestTable& requests;
    CommitBuilder& builder;
  };

  explicit RequestCommitter(const Parts& parts) : parts_(parts) {}

  /// The body of a handler or an edit, which ran under `node`, has returned or thrown.
  void finish_attempt(Node& node, Request& request, RunResult& result);
  /// The same for an attempt in the background. It commits nothing, and leaves its error in the request.
  void finish_in_background(const Node& node, Request& request, RunResult& result) const;
  /// Commits an attempt that has been checked and traced, or fails its request.
  void commit(Node& node, Request& request, RunResult& result);

  /// Makes a host's write, and returns true, if it needs no link followed. Its document must be available.
  bool try_write(Write& call, Document& document);
  /// Makes a host's retry or discard of stored events.
  void amend(Amend& call);

  /// Drops an edit's attempt, which is known to be out of date, and has it redone like the loser of a
  /// conflict.
  void redo(Request& edit, Space& space);

 private:
  /// Ends an attempt that threw, unless the store finds that it threw on what was out of date (H2).
  void judge_failure(const Node& node, Request& request, const RunResult& result);
  void tie_children(const Request& request, SpaceCommit commit);

  Parts parts_;
};

/// The name under which a host's write fails.
const char* name_of(Operation::Verb verb);

}  // namespace weft::detail
