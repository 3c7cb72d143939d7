#pragma once

#include "actors/runner/event_intake.hpp"
#include "actors/runner/premises.hpp"
#include "actors/runner/request_table.hpp"
#include "actors/runner/transaction.hpp"
#include "actors/runner/workspace.hpp"

#include <functional>
#include <span>

namespace weft::detail {

/// Applies what a run returned: to the replica at once, and as a commit for the store (V4, R7, S1).
class Committer {
 public:
  Committer(Workspace& workspace, RequestTable& requests, EventIntake& intake)
      : workspace_(workspace), requests_(requests), intake_(intake) {}

  /// For a computation or an effect whose body has returned or thrown.
  void finish_run(Transaction& transaction);
  /// For a task whose result has arrived, and whose inputs are the same.
  void finish_landing(Transaction& transaction);
  /// For a handler or an edit.
  void finish_attempt(Transaction& transaction);
  /// For a transition's edit: it keeps what the attempt gave out, or its error, in the request.
  void finish_rehearsal(Transaction& transaction);
  // These commit what was run in the background, as its transition is published.
  void publish_attempt(Transaction& transaction);
  /// `finished` is false if the node is pending, or has work in flight. `failure` is what its readers got.
  void publish_run(Transaction& transaction, const Ref<const Failure>& failure, bool finished);
  /// Makes a host's write, if it needs no link followed. Its document must be available.
  bool try_write(Write& call, Document& document);
  /// Makes a host's retry or discard of stored events.
  void amend(Amend& call);

  /// Removes the children that a run has not kept (R5).
  void drop_children(Node& owner, const std::function<bool(const Node&)>& dropped);
  /// Sets, changes or ends a computation's failure.
  void set_failure(Node& node, Ref<const Failure> failure);
  /// Adds to the label that a node's next run starts with, which may be after a restart (L2).
  void note_trigger(Node& node, const LabelSet& label);
  /// Stores a computation's observation in a commit of its own, if it has a fingerprint.
  void store_observation(const Node& node);

 private:
  void leave_pending(const Transaction& transaction);
  [[gnu::noinline]] void finish_any_run(Transaction& transaction);
  [[gnu::noinline]] void name_commit(const Node& node);
  /// Reports a run's error, or launches what it sent.
  void announce(Transaction& transaction);
  void await_result(const Transaction& transaction);
  void conclude_output(const Transaction& transaction);
  void prepare(Transaction& transaction, bool with_result);
  static void add_result(Transaction& transaction);
  static void stamp(Transaction& transaction);
  /// Moves what is no write to the record of a run in the background.
  static void keep(Transaction& transaction, RunRecord& record);
  /// Returns the commit that carries it to the store, or none if nothing in it is stored.
  CommitId commit(Transaction& transaction);
  Space* space_of(const Transaction& transaction);
  void describe_to_store(Transaction& transaction);
  void apply(Transaction& transaction, CommitId commit);
  void tie_children(const Request& request, SpaceCommit commit);
  void follow_up(Transaction& transaction, CommitId commit);
  void trace(const Transaction& transaction) const;

  Workspace& workspace_;
  RequestTable& requests_;
  EventIntake& intake_;
  Premises premises_{workspace_};
};

/// The name under which a host's write fails.
const char* name_of(Operation::Verb verb);

}  // namespace weft::detail
