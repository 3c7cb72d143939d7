#include "actors/runner/requests/redo_order.hpp"

namespace weft::detail {

void RedoOrder::add(Request& loser, const Space& space) {
  loser.lost_in = &space;
  losers_.emplace(loser.first_commit, &loser);
  InSpace& waiting = spaces_[space.id];
  waiting.all.insert(loser.first_commit);
  if (!loser.stream) waiting.edits.insert(loser.first_commit);
  stuck = false;
}

bool RedoOrder::remove(Request& request) {
  if (request.lost_in == nullptr) return false;
  const auto waiting = spaces_.find(std::exchange(request.lost_in, nullptr)->id);
  waiting->second.all.erase(request.first_commit);
  waiting->second.edits.erase(request.first_commit);
  if (waiting->second.all.empty()) spaces_.erase(waiting);
  losers_.erase(request.first_commit);
  stuck = false;
  return true;
}

void RedoOrder::remove_lane(const Value& lane) {
  for (auto entry = losers_.begin(); entry != losers_.end();) {
    Request& loser = *entry++->second;
    if (loser.lane == lane) remove(loser);
  }
}

bool RedoOrder::holds_up(const Request& request) const {
  const Space* space = request.lost_in != nullptr ? request.lost_in : request.space;
  const auto waiting = empty() || space == nullptr ? spaces_.end() : spaces_.find(space->id);
  if (waiting == spaces_.end()) return false;
  const std::set<CommitId>& ahead = request.stream ? waiting->second.edits : waiting->second.all;
  return !ahead.empty() && (request.first_commit == CommitId::none || *ahead.begin() < request.first_commit);
}

}  // namespace weft::detail
