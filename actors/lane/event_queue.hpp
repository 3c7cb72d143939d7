#pragma once

#include "messages/lane_messages.hpp"

#include <cstddef>
#include <deque>

namespace weft::detail {

/// The events of one lane, from their sending to their one outcome (E2, E5-E8).
class EventQueue {
 public:
  EventQueue(LaneId lane, std::size_t capacity) : lane_(lane), capacity_(capacity) {}

  LaneAnswer answer(const LaneQuery& query, Time now);
  void check_invariants() const;

 private:
  enum class State : std::uint8_t { waiting, in_flight, ended };

  struct Entry {
    Ticket ticket;
    Turn turn;
    State state = State::waiting;
    bool blocked = false;
    bool parked = false;
    bool is_retry = false;
    /// Its conflicts, leaving out lost races and those that it only shared with an event ahead of it.
    unsigned conflicts = 0;
    Time first_conflict = never;
    Time not_before{};
    /// When its series of `parked_for_a_while` notes began.
    Time parked_since = never;
  };

  void note(const LaneNote& note, Time now, LaneAnswer& answer);
  void queue(const LaneNote& note, LaneAnswer& answer);
  void attempted(Entry& entry, bool holding);
  void conflicted(const LaneNote& note, Time now, LaneAnswer& answer);
  void end(Entry& entry, Ending ending, Time now, LaneAnswer& answer);
  void take_out(Entry& entry);
  void leave_state(Entry& entry);
  void offer(Time now, LaneAnswer& answer);

  std::deque<Entry>::iterator place_of(Turn turn);
  Entry* find(Turn turn);

  LaneId lane_;
  std::size_t capacity_;

  /// In the order of their turns. A retry never leaves its place.
  std::deque<Entry> entries_;
  /// No entry before this one is waiting.
  std::size_t head_ = 0;
  std::size_t waiting_ = 0;
  std::size_t in_flight_ = 0;

  Ticket holding_ = Ticket::none;
  /// After a conflict, nothing is offered until every attempt already sent has its verdict.
  bool draining_ = false;
  /// When the oldest event was last handled. Those behind it are not blamed for the time before.
  Time last_progress_{};
};

}  // namespace weft::detail
