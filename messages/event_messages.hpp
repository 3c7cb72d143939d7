#pragma once

// What the runner and persistence say to each other about stored events. `@user` means the runtime's user.

#include "messages/stored/event_row.hpp"

#include <weft/stored_event.hpp>

#include <cstddef>
#include <optional>
#include <vector>

namespace weft::detail {

/// An event that a commit stores.
struct SentEvent {
  EventId id;
  DocumentName stream;
  SpaceId space;
  Value payload;
  LabelSet label;
  Duration after{};
  /// Set if the sender has put the event in one of its own lanes. `opening` is the stream's at that moment.
  Ticket ticket = Ticket::none;
  Opening opening = Opening::none;
};

/// The stored event that a commit deals with. The commit is rejected unless the event is still waiting.
struct Delivery {
  EventId id;
  DocumentName stream;
  /// An event that this runtime sent and queued itself has no place yet, and is identified by its ticket.
  Place place;
  Ticket ticket;
  /// The commit conflicts if the commit of an earlier turn in the same stream and lane has yet to succeed
  /// (Q2).
  Value lane;
  Turn turn;
  /// If set, the commit sets the event aside with this error. Otherwise it removes the event.
  std::optional<Error> failure{};
};

/// A commit's change to the `CrashCount` of a stored event in its space.
struct CrashNote {
  Place place;
  /// The stored count is raised to this, not incremented, so runtimes that start together count as one.
  std::uint32_t recoveries = 0;
  std::optional<std::uint32_t> lone_attempts{};
};

/// A commit's retry or discard of stored events in its space.
struct Amendment {
  enum class Verb : std::uint8_t {
    retry,
    discard,
    /// `stream` names a piece, and stands for all the streams with ids of the form `PIECE.LABELS#HASH`.
    discard_for_piece,
  };

  Verb verb;
  DocumentName stream;
  EventChoice choice;
};

/// Tells persistence to start watching a stream for stored events, or to start again, forgetting which events
/// the runner has been given.
struct StreamOrder {
  DocumentName stream;
  /// `none` stops the watching.
  Opening opening = Opening::none;
  /// The most events of the stream that the runner may have at once.
  std::size_t room = 0;
  /// True if a handler has just been registered, which takes all waiting events at once. False if the runner
  /// has had to give events back, which are offered again after a pause.
  bool registered = false;
};

/// Whether a runner has been given all the events of a stream that it may take.
enum class Backlog : std::uint8_t {
  none,
  no_room,
  unknown,  ///< The store has yet to be asked.
};

struct FoundEvent {
  EventRow row;
  /// The event was already waiting when its handler was registered (Q4).
  bool recovered;
};

/// What persistence has found in a stream that it follows.
struct StreamNews {
  DocumentName stream;
  Opening opening;
  std::vector<FoundEvent> events{};
  Backlog backlog = Backlog::unknown;
  /// How long until the stream's next delayed event is due.
  Duration next_due = never;
  /// Some of the stream's events are still reserved for their sender (Q2).
  bool reserved = false;
};

/// A host's question about stored events. Each gets one answer, in order.
struct EventQuestion {
  DocumentName stream;
  EventChoice choice;
  std::size_t limit;
};

struct EventAnswer {
  std::vector<StoredEvent> events;
  std::optional<Error> failure;
};

}  // namespace weft::detail
