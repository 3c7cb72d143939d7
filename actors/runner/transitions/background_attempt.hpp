#pragma once

#include "actors/runner/requests/attempt_hooks.hpp"
#include "actors/runner/transitions/path_set.hpp"
#include "actors/runner/transitions/shadow.hpp"

#include <memory>
#include <vector>

namespace weft::detail {

/// The hooks for the attempts at a pending transition's edit. Each attempt reads the mainline, and its result
/// is kept here instead of being committed.
struct BackgroundAttempt final : AttemptHooks {
  [[nodiscard]] Node* background_owner() const override { return nursery; }
  void before_attempt(RunResult& result) override;
  void after_attempt(std::vector<Read> made, RunResult* result) override;

  /// The owner, in the transition's view, of the children that the edit makes.
  Node* nursery = nullptr;
  /// The writes of the earlier transitions that this one has merged with. The edit reads them as its own
  /// (X4).
  std::vector<DocumentWrite> beneath;

  /// What the latest attempt read, tracked or not.
  std::vector<Read> reads;
  /// The writes of the latest attempt that succeeded, and what `take_outgoing` took from it, which may be
  /// null.
  std::vector<DocumentWrite> writes;
  std::unique_ptr<RunResult> kept;
};

/// The hooks for the retries of a transition's edit, after the store has rejected its publication. They keep
/// a retry from overwriting the later writes that won over the transition.
struct Superseded final : AttemptHooks {
  void before_commit(const std::vector<Read>& tracked, RunResult& result) override;

  /// Where urgent work has written. Those writes win only where the retry writes without reading (X3).
  PathSet by_urgent;
  /// Where later transitions of the same cohort wrote without reading. Those writes always win (X4).
  PathSet by_later;
};

}  // namespace weft::detail
