#pragma once

#include "messages/base/ids.hpp"
#include "messages/data/document_name.hpp"
#include "messages/data/labels.hpp"
#include "messages/data/value.hpp"

#include <weft/error.hpp>
#include <weft/trace.hpp>

#include <chrono>
#include <cstdint>
#include <optional>

namespace weft {
struct StoredEvent;
}

namespace weft::detail {

/// A reading of the store's clock, which all the runtimes that share the store agree on.
using StoreTime = std::chrono::sys_time<std::chrono::microseconds>;

/// The `due` of an event that was not delayed, and of one that is set aside.
inline constexpr StoreTime due_at_once{};
inline constexpr StoreTime never_due = StoreTime::max();
/// The longest stretch of the store's time that a `Duration` holds.
inline constexpr auto longest_delay = std::chrono::floor<StoreTime::duration>(Duration::max());

/// Identifies a stored event within its stream's space. A space gives places out in the order of its commits,
/// and never twice, so a reader that has seen one place has missed none before it.
enum class Place : std::int64_t { none = 0 };

/// The evidence that an event kills the process that handles it (Q4).
struct CrashCount {
  /// How many runtimes found the event waiting when they registered its handler, and were about to run it.
  std::uint32_t recoveries = 0;
  /// How many attempts at the event, made with no other event running, were begun and never ended.
  std::uint32_t lone_attempts = 0;

  [[nodiscard]] bool calls_for_lone_attempts() const { return recoveries >= 2; }
  bool operator==(const CrashCount&) const = default;
};

/// The parts of a stored event that can change.
struct EventStanding {
  StoreTime due = due_at_once;
  CrashCount crashes{};
  /// Why the event was set aside. Set exactly if `due` is `never_due`.
  std::optional<Error> error{};

  [[nodiscard]] bool set_aside() const { return due == never_due; }
};

/// A stored event, as the store keeps it.
struct EventRow {
  EventId id;
  DocumentName stream;
  Value payload{};
  LabelSet label{};
  Place place = Place::none;
  SessionId sender{};
  StoreTime sent{};
  /// The sender had the handler, so other runtimes leave the event alone for its first 10 seconds (Q2).
  bool reserved = false;
  EventStanding standing{};
};

/// A sort key: when the event became ready to run, in microseconds. An event with no delay uses its place,
/// which is always close to the time at which it was stored.
inline std::int64_t rank_of(const EventRow& row) {
  return row.standing.due == due_at_once ? number(row.place) : row.standing.due.time_since_epoch().count();
}

/// The row as a host sees it at the time `now`.
StoredEvent describe(const EventRow& row, StoreTime now);

}  // namespace weft::detail
