#pragma once

// The rows of `weft_events`. Each function that has the name of a call of `Store` does what that call says.

#include "actors/persistence/store.hpp"
#include "actors/persistence/stores/sql/checksum.hpp"
#include "actors/persistence/stores/sql/database.hpp"

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace weft::detail {

/// The columns that `checksum` covers, and the checksum of a row that begins with them.
inline constexpr std::string_view event_columns =
    "space, id, owner, place, event, payload, label, sender, sent, reserved";
Checksum checksum_of_event(const Row& row);

std::vector<Arrivals> read_arrivals(Database& database, const std::string& space, Place after);
std::vector<EventRow> read_events(Database& database, const EventRange& range);
std::vector<std::optional<EventStanding>> read_standings(Database& database, const std::string& space,
                                                         std::span<const Place> places);

// These post their statements, and need the locks of the events' spaces.

void put_events(Database& database, std::span<const EventRow> events);
void change_events(Database& database, std::span<const Group::EventChange> changes);
void remove_events(Database& database, std::span<const Group::EventChange> removals);

// These pass on one row at a time, from a store of either format. `visit` must not call the database.

/// Format 1 did not record when an event was sent, so its rows have this time.
inline constexpr StoreTime sent_unknown{};
using EventVisitor = std::function<void(EventRow)>;

/// Visits every event, in order of space and place.
void visit_events_by_place(Database& database, std::int64_t format, const EventVisitor& visit);
/// Visits the events of that stream or of every stream, each stream's in the order of an `EventRange`.
void visit_events_by_stream(Database& database, std::int64_t format,
                            const std::optional<DocumentName>& stream, const EventVisitor& visit);

}  // namespace weft::detail
