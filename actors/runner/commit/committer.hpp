#pragma once

#include "actors/runner/commit/commit_builder.hpp"
#include "actors/runner/commit/disposal.hpp"
#include "actors/runner/commit/resumer.hpp"
#include "actors/runner/nodes/boundaries.hpp"
#include "actors/runner/nodes/tasks.hpp"

namespace weft::detail {

/// Makes the run of a computation or an effect take effect: its output or its failure, its children, and
/// its commit (R5, R7, T1, T2).
class Committer {
 public:
  struct Parts {
    const RunnerSettings& settings;
    Journal& journal;
    PendingCommits& pending;
    Replica& replica;
    NodeTable& nodes;
    Tasks& tasks;
    Boundaries& boundaries;
    CommitBuilder& builder;
    Resumer& resumer;
    Disposal& disposal;
  };

  explicit Committer(const Parts& parts) : parts_(parts) {}

  /// Makes a run take effect, once the node's body has returned, thrown or been left pending.
  void finish_run(Node& node, RunResult& result);
  /// Commits a task's result. The caller has checked that the inputs are still those that started the work.
  void finish_landing(Node& task);
  /// Commits a run that was made in a branch, as if it had just finished in the mainline. `failure` is the
  /// failure that its readers in the branch saw, if any. `finished` is false if the node is pending, or has
  /// work in flight.
  void publish_run(Node& node, RunResult& result, const Ref<const Failure>& failure, bool finished);

  /// Commits a task's latest result again, with no new work.
  void repeat_result(Node& task);
  /// If another runtime has changed the computation's stored output, shows its own result there all the same
  /// (H8).
  void stand_by_result(Node& node);

  /// Sets, changes or ends a computation's failure.
  void set_failure(Node& node, Ref<const Failure> failure);
  /// Adds to the label that a node's next run starts with, which may be after a restart (L2).
  void note_trigger(Node& node, const LabelSet& label);

  /// Call this only between runs.
  void check_invariants() const;

 private:
  [[gnu::noinline]] void finish_any_run(Node& node, RunResult& result);
  [[gnu::noinline]] void name_commit(const Node& node);
  /// Fails the run if one of its writes has become impossible. Otherwise, if `with_output`, adds the write of
  /// its output.
  static void prepare(const Node& node, RunResult& result, bool with_output);
  /// Keeps what the run has asked for the changes of. Call it just after the commit.
  void remember(Node& node, const RunResult& result, const Value& returned, bool only_result);
  void commit_result(Node& task, Value value, const std::optional<Error>& error);
  void await_result(Node& node, const RunResult& result);
  void conclude_output(Node& node, const RunResult& result);
  /// Reports the run's error, or else launches its events and `after_commit` actions.
  void announce(Node& node, RunResult& result);

  Parts parts_;
};

}  // namespace weft::detail
