#include "actors/runner/idle_spaces.hpp"

#include <vector>

namespace weft::detail {
namespace {

constexpr Duration look_period = std::chrono::minutes(1);
constexpr std::size_t loads_between_looks = 512;
/// A space with this many documents takes long to load, so it goes only when it has been idle for a whole
/// period.
constexpr std::size_t large_space = 10'000;

}  // namespace

bool IdleSpaces::due_among_several() const {
  // A store with no name has no other copy of its documents, so nothing would be gained.
  if (parts_.settings.options.store == "memory") return false;
  // A look goes through every document and node, so a large runtime looks more rarely.
  const std::size_t loads = parts_.journal.loads_made - loads_at_last_look_;
  return loads >= loads_between_looks + (parts_.documents.size() + parts_.nodes.size()) / 1024 ||
         parts_.clock.glance() >= later(last_look_, look_period);
}

void IdleSpaces::mark_needed() {
  parts_.streams.for_each([](const StreamState& stream) { stream.space->used = true; });
  parts_.requests.for_each([this](const Request& request) {
    if (request.space != nullptr) request.space->used = true;
    if (request.lost_in != nullptr) parts_.documents.space(request.lost_in->id).used = true;
    if (request.catch_up) parts_.documents.space(request.catch_up->space).used = true;
  });
  parts_.nodes.for_each([this](Node& node) {
    if (node.details && !parts_.documents.caught_up(node.details->pacing.catch_up))
      parts_.documents.space(node.details->pacing.catch_up->space).used = true;
  });
}

void IdleSpaces::release() {
  const Time now = last_look_ = parts_.clock.now();
  loads_at_last_look_ = parts_.journal.loads_made;
  const bool large_too = now >= later(last_look_at_large_, look_period);
  if (large_too) last_look_at_large_ = now;
  mark_needed();
  const CommitId oldest_pending = parts_.pending.oldest();
  parts_.journal.request.releases =
      parts_.documents.release_unused(oldest_pending, [&](Space& space, std::size_t size) {
        if (space.name == DocumentName::default_space) return false;
        if (size >= large_space && !large_too) return false;
        return !std::exchange(space.used, false) && space.state != Space::State::loading &&
               !parts_.pending.any_in(space) && !parts_.held_updates.holds(space) &&
               space.last_use < oldest_pending;
      });
}

}  // namespace weft::detail
