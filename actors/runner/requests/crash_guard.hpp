#pragma once

#include "actors/runner/replica/pending_commits.hpp"
#include "actors/runner/requests/request.hpp"
#include "actors/runner/requests/streams.hpp"

namespace weft::detail {

/// Finds the stored event whose handler kills its process, without blaming the events around it (Q4).
///
/// A process that dies can write nothing, so the evidence is written first. A recovered event is counted in
/// the store before it runs, many at a time. One that has been counted twice runs alone, and each such
/// attempt is counted by itself, and taken back if the process survives it.
class CrashGuard {
 public:
  explicit CrashGuard(PendingCommits& pending) : pending_(pending) {}

  enum class Ruling : std::uint8_t {
    run,
    wait,  ///< Until the store has answered a commit.
    set_aside,
  };
  /// Called before each attempt at any event. It may open a commit.
  Ruling judge(const Request& event) {
    return alone_ == nullptr && !event.suspected() ? Ruling::run : judge_in_full(event);
  }
  static Error error();

  /// Whether it is the event that is running alone.
  [[nodiscard]] bool alone(const Request& event) const { return alone_ == &event; }
  /// The event's attempt is over, and the event goes on waiting. It may open a commit.
  void survived(const Request& event);
  /// The store has the event's outcome.
  void ended(const Request& event) {
    if (alone(event)) alone_ = nullptr;
  }

 private:
  Ruling judge_in_full(const Request& event);
  CommitId store(Space& space, std::vector<CrashNote> notes);

  PendingCommits& pending_;
  const Request* alone_ = nullptr;
  CommitId alone_counted_by_ = CommitId::none;
};

}  // namespace weft::detail
