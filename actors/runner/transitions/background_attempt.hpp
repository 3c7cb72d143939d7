#pragma once

#include "actors/runner/requests/attempt_hooks.hpp"
#include "actors/runner/transitions/path_set.hpp"
#include "actors/runner/transitions/shadow.hpp"

#include <memory>
#include <vector>

namespace weft::detail {

/// The attempts at a transition's edit while the transition is pending. Each reads the mainline, and what it
/// gives out is kept here, and not committed.
struct BackgroundAttempt final : AttemptHooks {
  [[nodiscard]] Node* background_owner() const override { return nursery; }
  void before_attempt(RunResult& result) override;
  void after_attempt(std::vector<Read> made, RunResult* result) override;

  /// The owner, in the transition's view, of the children that the edit makes.
  Node* nursery = nullptr;
  /// The writes of the earlier transitions that this one has merged with, which it reads as if its own (X4).
  std::vector<DocumentWrite> beneath;

  /// What the latest attempt read, tracked or not.
  std::vector<Read> reads;
  /// The writes of the latest attempt that succeeded, and the rest of what it gave out, if anything.
  std::vector<DocumentWrite> writes;
  std::unique_ptr<RunResult> kept;
};

/// The retries of a transition's edit, after the store has rejected its publication. Some later writes stand
/// over what they write.
struct Superseded final : AttemptHooks {
  void before_commit(const std::vector<Read>& tracked, RunResult& result) override;

  /// Where urgent work has written. That stands only over what the retry writes without reading (X3).
  PathSet by_urgent;
  /// Where the transitions that merged with this one wrote after it, without reading (X4).
  PathSet by_later;
};

}  // namespace weft::detail
