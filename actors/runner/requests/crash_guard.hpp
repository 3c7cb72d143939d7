#pragma once

#include "actors/runner/replica/pending_commits.hpp"
#include "actors/runner/requests/request.hpp"
#include "actors/runner/requests/streams.hpp"

namespace weft::detail {

/// Finds the stored event whose handler kills its process, without blaming the events around it (Q4).
///
/// A process that dies can write nothing, so the evidence is written first. An event that was already waiting
/// when its handler was registered is *recovered*, and the store counts that before the event runs, for many
/// events at a time. An event that has been recovered twice runs alone. Each such lone attempt is counted in
/// the store first, and the count is taken back if the process survives.
class CrashGuard {
 public:
  explicit CrashGuard(PendingCommits& pending) : pending_(pending) {}

  enum class Ruling : std::uint8_t {
    run,
    wait,  ///< Until the store has answered a commit.
    set_aside,
  };
  /// Decides whether an event may be attempted now. Call it before every attempt. It may open a commit.
  Ruling judge(const Request& event) {
    return alone_ == nullptr && !event.suspected() ? Ruling::run : judge_in_full(event);
  }
  static Error error();

  /// Whether `event` is the one that is running alone.
  [[nodiscard]] bool alone(const Request& event) const { return alone_ == &event; }
  /// Takes back the count of a lone attempt that has ended with the event still waiting. It may open a
  /// commit.
  void survived(const Request& event);
  /// Lets other events run again, once the store has this event's outcome.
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
