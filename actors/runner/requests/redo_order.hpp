#pragma once

#include "actors/runner/requests/request.hpp"

#include <map>
#include <set>

namespace weft::detail {

/// The events, edits and writes that have lost a conflict and are not yet redone, in the order in which they
/// were made (H3). A lane keeps the order of its own. This keeps that between events and the host's calls.
class RedoOrder {
 public:
  void add(Request& loser, const Space& space);
  /// Returns whether it was there.
  bool remove(Request& request);
  /// Removes those of one lane, whose first request has parked.
  void remove_lane(const Value& lane);

  [[nodiscard]] bool empty() const { return losers_.empty(); }
  /// The lane of the oldest loser. Absent if there is none.
  [[nodiscard]] Value first_lane() const { return empty() ? Value() : losers_.begin()->second->lane; }
  [[nodiscard]] bool any_in(const Space& space) const { return spaces_.contains(space.id); }
  /// Whether an event or a loser must wait for an earlier loser.
  [[nodiscard]] bool holds_up(const Request& request) const;

  /// The oldest loser has to wait, for a delay or for the store, so effects and pulls go ahead of it.
  bool stuck = false;

 private:
  struct InSpace {
    std::set<CommitId> all;
    std::set<CommitId> edits;
  };

  std::map<CommitId, Request*> losers_;
  std::map<SpaceId, InSpace> spaces_;
};

}  // namespace weft::detail
