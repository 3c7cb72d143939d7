#include "actors/runner/waiters.hpp"

#include <algorithm>

namespace weft::detail {

void Waiters::add(Await call) {
  // A runtime that is stopping has no use for others' commits, and must not wait for a store that is away.
  if (call.synced && !call.stopping) {
    call.probe = ++probes_made_;
    documents_.for_each_loaded_space([&](const Space& space) {
      journal_.request.probes.push_back({space.id, call.probe});
      ++unanswered_[call.probe];
    });
  }
  call.number = ++calls_made_;
  calls_.push_back(std::move(call));
}

void Waiters::hear(std::span<const Update> updates) {
  for (const Update& update : updates) {
    if (update.probe != 0 && --unanswered_.at(update.probe) == 0) unanswered_.erase(update.probe);
  }
}

bool Waiters::at_rest(bool synced, bool may_stop) {
  if (calls_.empty()) return false;
  const auto ready = [&](const Await& call) {
    return (synced || !call.synced) && (may_stop || !call.stopping) && !unanswered_.contains(call.probe);
  };
  const auto latest = std::find_if(calls_.rbegin(), calls_.rend(), ready);
  if (latest != calls_.rend() && !latest->stopping && slow_effects_.open(latest->number)) return true;
  for (Await& call : std::exchange(calls_, {})) {
    if (ready(call)) {
      hooks_.finish(*call.done);
    } else {
      calls_.push_back(std::move(call));
    }
  }
  return false;
}

void Waiters::stop() {
  for (const Await& call : std::exchange(calls_, {})) hooks_.finish(*call.done, stopped_error());
}

}  // namespace weft::detail
