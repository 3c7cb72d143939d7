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

/// Names a stored event among those whose streams are in one space. A space never gives a place out twice,
/// and gives them out in the order of its commits, so a reader that has seen one has missed none before it.
enum class Place : std::int64_t { none = 0 };

/// The evidence that an event kills the process that handles it (Q4).
struct CrashCount {
  /// How many runtimes found it waiting as they registered its handler, and were about to run it.
  std::uint32_t recoveries = 0;
  /// How many attempts have been made at it alone, and never ended.
  std::uint32_t lone_attempts = 0;

  [[nodiscard]] bool calls_for_lone_attempts() const { return recoveries >= 2; }
  bool operator==(const CrashCount&) const = default;
};

/// All that changes in a stored event.
struct EventStanding {
  StoreTime due = due_at_once;
  CrashCount crashes{};
  /// It has one exactly if it is `never_due`.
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
  /// Its sender had the handler, so other runtimes leave it alone for its first 10 seconds (Q2).
  bool reserved = false;
  EventStanding standing{};
};

/// When the event became ready to run, in microseconds. A place is never far from the time of its giving.
inline std::int64_t rank_of(const EventRow& row) {
  return row.standing.due == due_at_once ? number(row.place) : row.standing.due.time_since_epoch().count();
}

/// The row as a host sees it at the time `now`.
StoredEvent describe(const EventRow& row, StoreTime now);

}  // namespace weft::detail
