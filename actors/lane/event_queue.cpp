#include "actors/lane/event_queue.hpp"

#include "messages/base/backoff.hpp"
#include "messages/base/invariant.hpp"
#include "messages/base/limits.hpp"

#include <algorithm>
#include <chrono>

namespace weft::detail {
namespace {

using Kind = LaneNote::Kind;

constexpr std::chrono::seconds patience{30};

}  // namespace

LaneAnswer EventQueue::answer(const LaneQuery& query, Time now) {
  LaneAnswer answer;
  answer.lane = lane_;
  for (const LaneNote& next_note : query.notes) note(next_note, now, answer);
  offer(now, answer);
  answer.waiting = waiting_ != 0;
  answer.in_flight = in_flight_ != 0;
  return answer;
}

void EventQueue::note(const LaneNote& note, Time now, LaneAnswer& answer) {
  if (note.kind == Kind::queued || note.kind == Kind::queued_blocked) {
    queue(note, answer);
  } else if (note.kind == Kind::conflicted || note.kind == Kind::outraced) {
    conflicted(note, now, answer);
  } else if (Entry* entry = find(note.turn); entry == nullptr) {
    return;  // It overflowed, and this crossed the news of that.
  } else if (note.kind == Kind::unblocked) {
    entry->blocked = false;
  } else if (note.kind == Kind::origin_rejected) {
    if (entry->state == State::waiting) end(*entry, Ending::cancelled, now, answer);
  } else if (note.kind == Kind::parked || note.kind == Kind::parked_for_a_while) {
    entry->parked = true;
    entry->parked_since = note.kind == Kind::parked ? never : std::min(entry->parked_since, now);
  } else if (note.kind == Kind::woken) {
    entry->parked = false;
  } else if (note.kind == Kind::moved) {
    take_out(*entry);
  } else if (note.kind == Kind::ended) {
    end(*entry, note.ending, now, answer);
  } else {
    attempted(*entry, note.kind == Kind::attempted_holding);
  }
}

void EventQueue::queue(const LaneNote& note, LaneAnswer& answer) {
  if (waiting_ >= capacity_ && !note.stored) {
    answer.ended.push_back({note.ticket, Ending::overflowed});
    return;
  }
  entries_.push_back(
      {.ticket = note.ticket, .turn = note.turn, .blocked = note.kind == Kind::queued_blocked});
  ++waiting_;
}

void EventQueue::attempted(Entry& entry, bool holding) {
  leave_state(entry);
  entry.state = State::in_flight;
  ++in_flight_;
  if (holding) holding_ = entry.ticket;
}

void EventQueue::conflicted(const LaneNote& note, Time now, LaneAnswer& answer) {
  auto entry = place_of(note.turn);
  if (entry == entries_.end() || entry->turn != note.turn) {
    entry = entries_.insert(entry, {note.ticket, note.turn});
  } else {
    leave_state(*entry);
  }
  entry->state = State::waiting;
  ++waiting_;
  head_ = std::min(head_, static_cast<std::size_t>(entry - entries_.begin()));
  draining_ = true;
  entry->is_retry = true;
  if (note.kind == Kind::outraced) return;

  entry->first_conflict = std::min(entry->first_conflict, now);
  if (now - std::max(entry->first_conflict, last_progress_) >= patience) {
    end(*entry, Ending::gave_up, now, answer);
    answer.ended.back().tried = patience;
  } else if (entry->conflicts == 0) {
    entry->conflicts = 1;
  } else if (entry == entries_.begin()) {
    entry->not_before = later(now, retry_backoff.after(entry->conflicts++ - 1));
  }
}

void EventQueue::end(Entry& entry, Ending ending, Time now, LaneAnswer& answer) {
  answer.ended.push_back({entry.ticket, ending});
  if ((ending == Ending::handled || ending == Ending::duplicate) && &entry == &entries_.front())
    last_progress_ = now;
  take_out(entry);
}

void EventQueue::take_out(Entry& entry) {
  leave_state(entry);
  entry.state = State::ended;
  while (!entries_.empty() && entries_.front().state == State::ended) {
    entries_.pop_front();
    if (head_ != 0) --head_;
  }
}

void EventQueue::leave_state(Entry& entry) {
  --(entry.state == State::waiting ? waiting_ : in_flight_);
  if (holding_ == entry.ticket) holding_ = Ticket::none;
  entry.parked = false;
  entry.parked_since = never;
}

void EventQueue::offer(Time now, LaneAnswer& answer) {
  while (head_ < entries_.size() && entries_[head_].state != State::waiting) ++head_;
  if (in_flight_ == 0) draining_ = false;
  if (head_ == entries_.size() || draining_ || holding_ != Ticket::none) return;
  Entry& head = entries_[head_];
  if (head.parked && head.parked_since != never) {
    answer.due = later(head.parked_since, patience);
    if (now < answer.due) return;
    answer.due = never;
    end(head, Ending::timed_out, now, answer);
    answer.ended.back().tried = patience;
    // Only the head is ever parked, so this goes no deeper.
    return offer(now, answer);
  }
  if (head.parked || head.blocked || (head.is_retry && in_flight_ >= max_redone)) return;
  if (head.not_before > now) {
    answer.due = head.not_before;
  } else {
    answer.offer = head.ticket;
  }
}

std::deque<EventQueue::Entry>::iterator EventQueue::place_of(Turn turn) {
  // Nearly every note is about the oldest event or the head.
  for (const std::size_t likely : {std::size_t{0}, head_}) {
    if (likely < entries_.size() && entries_[likely].turn == turn) {
      return entries_.begin() + static_cast<std::ptrdiff_t>(likely);
    }
  }
  return std::ranges::lower_bound(entries_, turn, {}, &Entry::turn);
}

EventQueue::Entry* EventQueue::find(Turn turn) {
  const auto entry = place_of(turn);
  return entry != entries_.end() && entry->turn == turn && entry->state != State::ended ? &*entry : nullptr;
}

void EventQueue::check_invariants() const {
  require(std::ranges::is_sorted(entries_, {}, &Entry::turn), "a lane keeps the order of turns");
  const auto count = [this](State state) {
    return static_cast<std::size_t>(std::ranges::count(entries_, state, &Entry::state));
  };
  require(count(State::waiting) == waiting_ && count(State::in_flight) == in_flight_,
          "a lane's counts are right");
  for (std::size_t i = 0; i < head_; ++i) {
    require(entries_.at(i).state != State::waiting, "no event waits ahead of the head");
  }
  require(holding_ == Ticket::none || in_flight_ != 0, "only an attempt in flight holds a lane");
}

}  // namespace weft::detail
