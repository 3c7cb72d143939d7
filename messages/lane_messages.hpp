#pragma once

#include "messages/base/ids.hpp"

#include <cstdint>
#include <vector>

namespace weft::detail {

enum class LaneId : std::uint32_t {};

/// How an event, or an edit that was being retried, left its lane.
enum class Ending : std::uint8_t {
  handled,
  duplicate,
  failed,
  cancelled,
  returned,  ///< It is a stored event, and waits in the store again.
  // A lane decides the rest itself.
  overflowed,  ///< The lane was full.
  gave_up,     ///< Its time for conflicts ran out.
  timed_out,   ///< It has been `parked_for_a_while` for too long.
};

/// What the runner tells a lane about one of its events.
struct LaneNote {
  enum class Kind : std::uint8_t {
    queued,
    queued_blocked,  ///< It waits for its sender or for other lanes, and may not be offered until
                     ///< `unblocked`.
    unblocked,
    origin_rejected,     ///< It is cancelled, unless it is in flight: the store then rejects its attempt.
    parked,              ///< It may not be offered again until `woken`.
    parked_for_a_while,  ///< The same, and it fails if that goes on.
    woken,
    attempted,          ///< It has committed here, and awaits the store's verdict.
    attempted_holding,  ///< The same, and nothing else may be offered until then.
    conflicted,         ///< Its commit was rejected. An edit joins a lane only then.
    outraced,           ///< A conflict with another runtime's commit, which is no reason to wait or give up.
    moved,              ///< It goes on in another lane.
    ended,              ///< With `ending`.
  };

  Kind kind;
  Ticket ticket;
  Turn turn;
  Ending ending = Ending::handled;
  /// It is a stored event, which no lane is too full for: the runner takes only so many from the store.
  bool stored = false;
};

/// Settle to a lane. With no notes, it asks whether a retry has fallen due.
struct LaneQuery {
  std::vector<LaneNote> notes;
};

struct Ended {
  Ticket ticket;
  Ending ending;
  /// For `gave_up` and `timed_out`: how long the lane lets that go on.
  std::chrono::seconds tried{};
};

/// A lane to settle, once for each query.
struct LaneAnswer {
  LaneId lane{};
  /// The event to dispatch next, if one can be.
  Ticket offer = Ticket::none;
  /// When its head falls due for a retry, or has been parked for too long.
  Time due = never;
  /// Whether any event waits in it, and whether any awaits a verdict.
  bool waiting = false;
  bool in_flight = false;
  std::vector<Ended> ended;
};

}  // namespace weft::detail
