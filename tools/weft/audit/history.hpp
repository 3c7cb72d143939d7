#pragma once

#include "audit/finding.hpp"
#include "audit/model.hpp"
#include "replay/scripted_body.hpp"

namespace weft::cli {

/// What the audit knows of a runtime since it started.
struct View {
  std::map<std::string, RunLog> last_runs;
  /// A refused node stays failed until an input changes, which the model does not follow.
  std::set<std::string> refused;
  /// A node that has had a gate may have given a held value to a run that is still its reader's last.
  std::set<std::string> gated;
  /// Gated in effect: a node's read gives the last result while the task runs again (T2).
  std::set<std::string> tasks;
  /// The roster is ahead of the runtime while a call is on its way. These are the computations that have not
  /// run since their definition, and the documents of those that have been removed.
  std::set<std::string> arriving, removed;
  /// Nodes whose reads are no longer those of their last run, since one was left pending.
  std::set<std::string> interrupted;
  /// Boundaries that are known to run nothing now.
  std::set<std::string> sealed;
  /// Nodes that have run privately, whose last run may be any of those or an urgent one.
  std::set<std::string> shadowed;
  /// The documents that each node has ever read.
  std::map<std::string, std::set<std::string>> inputs;
  bool may_be_offline = false;
  /// With one space ahead of another, a node may have to wait for news of the change that beat it (S3).
  bool spaces_differ = false;
  std::vector<std::pair<std::string, Future<model::Maybe>>> pulls;
};

/// What the audit has learnt of a replay so far.
struct History {
  std::map<std::string, View> views;
  /// Documents that have had a write other than a result, and those that have held a link.
  std::set<std::string> overwritten, linking;

  /// A model of a runtime's computations, without those whose values the rules leave open.
  model::Evaluation evaluation_of(const Participant& who, model::Evaluation::Sources sources,
                                  bool gates_hold);
};

inline bool is_local(const Address& address) { return address.scope() == Address::Scope::local; }
/// The model has no scopes, surfaces, clearances or limits to break.
inline bool is_modelled(const RunLog& log) {
  return !log.error || log.error->code() == ErrorCode::thrown || log.error->code() == ErrorCode::cycle;
}
/// Whether it is a run in a trial or a turn of a cycle, of which nothing need ever show.
inline bool tentative(const RunLog& log) {
  return log.transition.starts_with(RunTrace::trial_prefix) ||
         (log.kind == NodeKind::computation && !log.traced);
}

std::string show_result(bool failed, const model::Maybe& result);

/// Checks one run against those before it, and keeps it.
void check_run(History& history, Finding& finding, const Participant& who, RunLog log);

/// Whether the node's cycle has a gate on some runtime. There it is a loop, whose value depends on its
/// history, so the runtimes may disagree for good (W1, R9).
bool in_gated_loop(const History& history, const std::string& node);

}  // namespace weft::cli
