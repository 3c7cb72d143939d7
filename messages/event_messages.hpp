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
  /// Set if the sender has put the event in one of its own lanes, while it followed the stream as `opening`.
  Ticket ticket = Ticket::none;
  Opening opening = Opening::none;
};

/// The stored event that a commit deals with. The commit is rejected unless the event is still waiting.
struct Delivery {
  EventId id;
  DocumentName stream;
  /// An event that this runtime sent and kept has no place yet, and goes by its ticket.
  Place place;
  Ticket ticket;
  /// The commit conflicts if that of an earlier turn, of this stream and lane, has yet to succeed (Q2).
  Value lane;
  Turn turn;
  /// With this the commit sets the event aside. Without, it removes the event.
  std::optional<Error> failure{};
};

/// A commit's change to the `CrashCount` of a stored event in its space.
struct CrashNote {
  Place place;
  /// The count is raised to this. Runtimes that start at one moment therefore count as one.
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

/// Has persistence follow a stream afresh, and forget which of its events the runner has.
struct StreamOrder {
  DocumentName stream;
  /// None ends the following.
  Opening opening = Opening::none;
  /// The most events of the stream that the runner may have at once.
  std::size_t room = 0;
  /// A handler has just been registered, so it takes all that waits, at once. Otherwise the runner has had
  /// to give events back, and they are offered again after a pause.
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
  /// It was waiting already when its handler was registered (Q4).
  bool recovered;
};

/// What persistence has found in a stream that it follows.
struct StreamNews {
  DocumentName stream;
  Opening opening;
  std::vector<FoundEvent> events{};
  Backlog backlog = Backlog::unknown;
  /// How long until its next delayed event is due.
  Duration next_due = never;
  /// Some of its events are left to their sender for now.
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
