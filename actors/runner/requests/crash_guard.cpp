#include "actors/runner/requests/crash_guard.hpp"

#include <algorithm>
#include <string>

namespace weft::detail {
namespace {

/// An event that kills its process is set aside at the ninth restart: one first run, two recoveries and these
/// lone attempts. An innocent event would have to be hit by this many kills in a row, each during its own
/// attempt.
constexpr std::uint32_t most_lone_attempts = 6;
/// How many recovered events one commit counts. More would save round trips, but a crash would then cast
/// suspicion on more events.
constexpr std::size_t counted_at_once = 1024;

}  // namespace

Error CrashGuard::error() {
  return {
      ErrorCode::crashed,
      "its process died in each of " + std::to_string(most_lone_attempts) + " attempts to handle it alone",
      {.hint = "mend the handler, and retry the event"}};
}

CrashGuard::Ruling CrashGuard::judge_in_full(const Request& event) {
  if (alone_ != nullptr && !alone(event)) {
    if (alone_->in_flight || alone_->lane != event.lane) return Ruling::wait;
    // An earlier event in the lone event's lane has conflicted, and must go first.
    survived(*alone_);
  }
  if (!event.suspected()) return Ruling::run;
  if (event.crashes.lone_attempts >= most_lone_attempts) return Ruling::set_aside;

  Space& space = *event.space;
  if (event.crashes.calls_for_lone_attempts()) {
    if (std::exchange(alone_, &event) == nullptr)
      alone_counted_by_ = store(space, {{event.place, 0, event.crashes.lone_attempts + 1}});
    return alone_counted_by_ <= space.decided ? Ruling::run : Ruling::wait;
  }
  StreamState& stream = *event.stored_in;
  if (*event.recovery >= stream.counted) {
    const auto at = [&](std::size_t position) { return stream.recovered.begin() + std::ptrdiff_t(position); };
    const std::size_t end = std::min(stream.recovered.size(), *event.recovery + counted_at_once);
    stream.counted_by = store(space, {at(std::exchange(stream.counted, end)), at(end)});
  }
  return stream.counted_by <= space.decided ? Ruling::run : Ruling::wait;
}

void CrashGuard::survived(const Request& event) {
  if (!alone(event)) return;
  alone_ = nullptr;
  store(*event.space, {{event.place, 0, event.crashes.lone_attempts}});
}

CommitId CrashGuard::store(Space& space, std::vector<CrashNote> notes) {
  const CommitId commit = pending_.open(space, {}).id;
  pending_.extras().crash_notes = std::move(notes);
  pending_.on_verdict().bookkeeping = true;
  return commit;
}

}  // namespace weft::detail
