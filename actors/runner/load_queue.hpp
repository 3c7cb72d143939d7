#pragma once

#include "actors/runner/replica/journal.hpp"
#include "actors/runner/requests/request.hpp"
#include "messages/base/clock.hpp"

#include <algorithm>
#include <deque>
#include <span>

namespace weft::detail {

/// The host's writes, edits and pulls that have stepped aside, because a space that they need does not load.
///
/// A call that waits for a load keeps its place at first, and later calls wait behind it. Once the store is
/// out of reach, or a second has passed, it moves here. The calls here keep their order among themselves.
class LoadQueue {
 public:
  LoadQueue(Journal& journal, const Clock& clock, std::size_t capacity)
      : journal_(journal), clock_(clock), capacity_(capacity) {}

  /// The next call has to wait for the store. Returns whether that wait has just become too long.
  bool run_out_of_patience() {
    constexpr Duration patience = std::chrono::seconds(1);
    if (journal_.unanswered == 0 || journal_.loads_overdue) return false;
    const Time now = clock_.now();
    if (deadline_ == never) journal_.set_alarm(Journal::Alarm::loads, deadline_ = later(now, patience));
    if (now < deadline_ && !journal_.store_away) return false;
    journal_.set_alarm(Journal::Alarm::loads, never);
    return journal_.loads_overdue = true;
  }
  /// Whether a call that waits for a load is to step aside.
  [[nodiscard]] bool open() const { return journal_.loads_overdue && waiting_.size() < capacity_; }
  void add(Request& call) { waiting_.push_back(&call); }

  /// If a space has loaded, the calls that have stepped aside go before any other. Returns whether that is
  /// so.
  bool hear(std::span<const Update> updates) {
    if (deadline_ == never || std::ranges::none_of(updates, &Update::loaded)) return false;
    if (journal_.unanswered == 0) {
      journal_.loads_overdue = false;
      journal_.set_alarm(Journal::Alarm::loads, deadline_ = never);
    }
    ready_.insert(ready_.begin(), waiting_.begin(), waiting_.end());
    waiting_.clear();
    return !ready_.empty();
  }
  /// Gives a call that was about to be attempted its place among those that are ready.
  void put_back(Request& call) {
    ready_.insert(std::ranges::upper_bound(ready_, call.ticket, {}, &Request::ticket), &call);
  }
  [[nodiscard]] bool any_ready() const { return !ready_.empty(); }
  Request* take_ready() {
    Request* call = ready_.front();
    ready_.pop_front();
    return call;
  }

 private:
  Journal& journal_;
  const Clock& clock_;
  std::size_t capacity_;
  Time deadline_ = never;
  std::deque<Request*> waiting_;
  std::deque<Request*> ready_;
};

}  // namespace weft::detail
