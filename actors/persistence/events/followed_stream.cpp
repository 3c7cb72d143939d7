#include "actors/persistence/events/followed_stream.hpp"

#include <algorithm>

namespace weft::detail {
namespace {

/// How long an event is left to a sender that has its handler (Q2).
constexpr std::chrono::seconds reservation{10};
/// Events that were passed over are read again no more often than this.
constexpr std::chrono::milliseconds recheck_interval{500};
/// How long events stay in a store that has failed, before they are offered again.
constexpr std::chrono::milliseconds failure_pause{500};

}  // namespace

void FollowedStream::note_kept(Ticket ticket, Place place) {
  kept_.emplace(ticket, place);
  taken_.insert(place);
}

Place FollowedStream::place_of(const Delivery& delivery) const {
  if (delivery.place != Place::none) return delivery.place;
  const auto found = kept_.find(delivery.ticket);
  return found == kept_.end() ? Place::none : found->second;
}

bool FollowedStream::release(const Delivery& delivery) {
  taken_.erase(place_of(delivery));
  kept_.erase(delivery.ticket);
  return full_ && half_empty();
}

void FollowedStream::note_retry(const Delivery& delivery) {
  if (delivery.lane.absent()) return;
  retries_[std::string(delivery.lane.as_string())].insert(delivery.turn);
}

void FollowedStream::note_outcome(const Delivery& delivery) {
  if (retries_.empty()) return;
  // An event that its lane has given up on names no lane.
  const auto lane =
      delivery.lane.absent()
          ? std::ranges::find_if(retries_,
                                 [&](const auto& entry) { return entry.second.contains(delivery.turn); })
          : retries_.find(delivery.lane.as_string());
  if (lane == retries_.end()) return;
  lane->second.erase(delivery.turn);
  if (lane->second.empty()) retries_.erase(lane);
}

bool FollowedStream::behind_a_retry(const Delivery& delivery) const {
  const auto lane = retries_.find(delivery.lane.as_string());
  return lane != retries_.end() && *lane->second.begin() < delivery.turn;
}

void FollowedStream::rewind() {
  searched_through_ = Place::none;
  next_due_ = earliest_delay;
  passed_senders_.clear();
  recheck_at_ = never_due;
}

void FollowedStream::pause(StoreTime now) { paused_until_ = now + failure_pause; }

StoreTime FollowedStream::alarm() const {
  if (paused_until_ != due_at_once) return paused_until_;
  return full_ ? never_due : std::min(next_due_, recheck_at_);
}

void FollowedStream::search(Store& store, StoreTime now, Place last_place, StreamNews& news) {
  if (!recovered_through_) {
    recovered_through_ = order_.registered ? last_place : Place::none;
    if (!order_.registered) pause(now);
  }
  if (now < paused_until_) return;
  paused_until_ = due_at_once;
  if (recheck_at_ <= now) {
    searched_through_ = std::min(searched_through_, Place{number(first_passed_) - 1});
    passed_senders_.clear();
    recheck_at_ = never_due;
  }
  if (last_place == Place::none) {
    next_due_ = never_due;
  } else if (!full_ || half_empty()) {
    EventPages waiting(store, {.stream = stored_name_, .after = searched_through_, .last_due = due_at_once});
    EventPages delayed(store, {stored_name_, next_due_, Place::none, never_due - StoreTime::duration(1)});
    for (;;) {
      EventRow* const first = next_waiting(waiting, now, store.session());
      EventRow* const second = next_due(delayed, now);
      full_ = (first != nullptr || second != nullptr) && taken_.size() >= order_.room;
      if (full_ || (first == nullptr && second == nullptr)) break;
      const bool delayed_first =
          first == nullptr || (second != nullptr && rank_of(*second) <= rank_of(*first));
      EventRow& row = delayed_first ? *second : *first;
      taken_.insert(row.place);
      const bool recovered = row.place <= *recovered_through_;
      news.events.push_back({row, recovered});
    }
  }
  news.backlog = full_ ? Backlog::no_room : Backlog::none;
  if (next_due_ != never_due) news.next_due = std::min<StoreTime::duration>(next_due_ - now, longest_delay);
  news.reserved = !passed_senders_.empty();
}

EventRow* FollowedStream::next_waiting(EventPages& pages, StoreTime now, SessionId self) {
  for (; EventRow* row = pages.peek(); pages.pop()) {
    if (!taken_.contains(row->place) && !passes_over(*row, now, self)) return row;
    searched_through_ = row->place;
  }
  return nullptr;
}

EventRow* FollowedStream::next_due(EventPages& pages, StoreTime now) {
  for (; next_due_ <= now; pages.pop()) {
    EventRow* row = pages.peek();
    next_due_ = row != nullptr ? row->standing.due : never_due;
    if (next_due_ <= now && !taken_.contains(row->place)) return row;
  }
  return nullptr;
}

bool FollowedStream::passes_over(const EventRow& row, StoreTime now, SessionId self) {
  // An event from the future was sent by a clock that has since been set back.
  const bool young = row.sent + reservation > now && row.sent - reservation < now;
  const bool reserved = row.reserved && young && row.sender != self && row.place > *recovered_through_;
  if (!reserved && !passed_senders_.contains(row.sender)) return false;
  if (passed_senders_.empty()) first_passed_ = row.place;
  passed_senders_.insert(row.sender);
  const StoreTime soonest = now + recheck_interval;
  recheck_at_ = std::min(recheck_at_, reserved ? std::max(soonest, row.sent + reservation) : soonest);
  return true;
}

}  // namespace weft::detail
