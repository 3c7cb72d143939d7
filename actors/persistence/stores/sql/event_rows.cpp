#include "actors/persistence/stores/sql/event_rows.hpp"

#include "actors/persistence/stores/sql/stored_text.hpp"
#include "actors/persistence/stores/sql/tables.hpp"
#include "actors/persistence/stores/sql/value_text.hpp"
#include "messages/stored/error_value.hpp"

#include <algorithm>
#include <limits>
#include <map>
#include <tuple>
#include <unordered_map>

namespace weft::detail {
namespace {

constexpr std::string_view standing_columns = "due, recoveries, lone_attempts, error, standing_checksum";

/// The columns that never change, as they are stored.
struct FixedColumns {
  std::string_view space, owner, id;
  std::int64_t place;
  std::string_view event, payload, label;
  std::int64_t sender, sent, reserved;

  [[nodiscard]] Checksum sum() const {
    return checksum(0, space, owner, id, place, event, payload, label, sender, sent, reserved);
  }
};

/// It is 0 for an event that has only waited, as most have.
Checksum standing_checksum(std::int64_t due, std::int64_t recoveries, std::int64_t lone_attempts,
                           std::string_view error) {
  if (due == 0 && recoveries == 0 && lone_attempts == 0 && error.empty()) return 0;
  return checksum(0, due, recoveries, lone_attempts, error);
}

/// The start of a statement whose rows `to_event` reads.
std::string select_events(std::int64_t format) {
  if (format == 1) {
    return R"(SELECT space, id, owner, place, event, payload, label, 0, 0, 0, 0, 0 AS due, 0, 0, '', 0
              FROM weft_events)";
  }
  return std::string("SELECT ").append(event_columns).append(", checksum, ").append(standing_columns) +
         " FROM weft_events";
}

/// The same, with a `WHERE` that every row meets and that lets the statement use the index by stream.
std::string select_by_stream(std::int64_t format) {
  return select_events(format).append(format == 1 ? " WHERE true" : " WHERE sender >= 0");
}

/// Ends a statement with the condition that an event is in the space `$1`, at one of the places `$2`.
std::string at_places(const Database& database, std::string statement) {
  if (database.dialect() == Database::Dialect::sqlite)
    return statement.append(" WHERE space = $1 AND place = ANY($2)");
  // A queue is often empty when PostgreSQL takes its statistics. It then plans the plain condition as a scan
  // of the whole space, whereas this one can only look up each place.
  return statement.append(R"( WHERE ctid = ANY(ARRAY(
      SELECT (SELECT ctid FROM weft_events WHERE space = $1 AND place = wanted) FROM unnest($2) AS wanted)))");
}

std::string error_text(const EventStanding& standing) {
  return standing.error ? to_text(encode_error(*standing.error)) : "";
}

/// Reads the `standing_columns`, which begin at `first`.
EventStanding to_standing(const Row& row, int first) {
  if (standing_checksum(row.integer(first), row.integer(first + 1), row.integer(first + 2),
                        row.text(first + 3)) != row.integer(first + 4))
    throw_damaged("the state of a stored event");
  EventStanding standing{to_time(row.integer(first)),
                         {static_cast<std::uint32_t>(row.integer(first + 1)),
                          static_cast<std::uint32_t>(row.integer(first + 2))},
                         decode_error(read_stored(row.text(first + 3)))};
  if (standing.due < due_at_once) throw_malformed("an event is due before 1970");
  if (standing.set_aside() && !standing.error) throw_malformed("an event that is set aside has no error");
  if (!standing.set_aside() && standing.error) throw_malformed("an event with an error is not set aside");
  return standing;
}

EventRow to_event(const Row& row, std::int64_t format) {
  if (format != 1 && checksum_of_event(row) != row.integer(10))
    throw_damaged("an event of " + to_name(row).str());
  return {.id = EventId::parse(row.text(4)),
          .stream = to_name(row),
          .payload = read_stored(row.text(5)),
          .label = to_label(read_stored(row.text(6))),
          .place = to_id<Place>(row.integer(3)),
          .sender = to_id<SessionId>(row.integer(7)),
          .sent = to_time(row.integer(8)),
          .reserved = row.integer(9) != 0,
          .standing = to_standing(row, 11)};
}

}  // namespace

Checksum checksum_of_event(const Row& row) {
  return FixedColumns{row.text(0), row.text(2), row.text(1),    row.integer(3), row.text(4),
                      row.text(5), row.text(6), row.integer(7), row.integer(8), row.integer(9)}
      .sum();
}

std::vector<Arrivals> read_arrivals(Database& database, const std::string& space, Place after) {
  std::vector<Arrivals> found;
  database.query(R"(SELECT id, owner, max(place), coalesce(min(nullif(due, 0)), $3) FROM weft_events
                    WHERE space = $1 AND place > $2 GROUP BY owner, id)",
                 {space, column(after), column(never_due)}, [&](const Row& row) {
                   found.push_back({DocumentName::stored(space, row.text(0), row.text(1)),
                                    to_id<Place>(row.integer(2)), to_time(row.integer(3))});
                 });
  return found;
}

std::vector<EventRow> read_events(Database& database, const EventRange& range) {
  static const std::string select = select_by_stream(store_format) + R"(
      AND space = $1 AND owner = $2 AND id = $3 AND (due, place) > ($4, $5) AND due <= $6
      AND $7 IN ('', event)
      ORDER BY due, place LIMIT $8)";
  const DocumentName& stream = range.stream;
  const std::string id = range.id ? range.id->str() : "";
  const auto limit = static_cast<std::int64_t>(
      std::min<std::uint64_t>(range.limit, std::numeric_limits<std::int64_t>::max()));
  std::vector<EventRow> found;
  database.query(select,
                 {stream.space(), stream.user(), stream.id(), column(range.due), column(range.after),
                  column(range.last_due), id, limit},
                 [&](const Row& row) { found.push_back(to_event(row, store_format)); });
  return found;
}

std::vector<std::optional<EventStanding>> read_standings(Database& database, const std::string& space,
                                                         std::span<const Place> places) {
  std::vector<std::optional<EventStanding>> found(places.size());
  if (places.empty()) return found;
  std::vector<std::int64_t> wanted(places.size());
  std::ranges::transform(places, wanted.begin(), [](Place place) { return column(place); });
  std::unordered_map<std::int64_t, EventStanding> standings;
  database.query(
      at_places(database, std::string("SELECT place, ").append(standing_columns) + " FROM weft_events"),
      {space, wanted}, [&](const Row& row) { standings.emplace(row.integer(0), to_standing(row, 1)); });
  for (std::size_t i = 0; i < wanted.size(); ++i) {
    if (const auto kept = standings.find(wanted[i]); kept != standings.end()) found[i] = kept->second;
  }
  return found;
}

void put_events(Database& database, std::span<const EventRow> events) {
  if (events.empty()) return;
  NameColumns names;
  std::vector<std::string> ids;
  std::vector<std::string> payloads;
  std::vector<std::string> labels;
  std::vector<std::string> errors;
  std::vector<Checksum> checksums;
  std::vector<Checksum> standing_checksums;
  for (const EventRow& event : events) {
    const DocumentName& stream = event.stream;
    const auto& [due, crashes, error] = event.standing;
    names.add(stream);
    ids.push_back(event.id.str());
    payloads.push_back(to_text(event.payload));
    labels.push_back(to_text(event.label.value()));
    errors.push_back(error_text(event.standing));
    checksums.push_back(FixedColumns{stream.space(), stream.user(), stream.id(), column(event.place),
                                     ids.back(), payloads.back(), labels.back(), column(event.sender),
                                     column(event.sent), event.reserved ? 1 : 0}
                            .sum());
    standing_checksums.push_back(
        standing_checksum(column(due), crashes.recoveries, crashes.lone_attempts, errors.back()));
  }
  const auto integers = [events](auto of) {
    std::vector<std::int64_t> list(events.size());
    std::ranges::transform(events, list.begin(), of);
    return list;
  };
  static const std::string insert =
      std::string("INSERT INTO weft_events (")
          .append(event_columns)
          .append(", checksum, ")
          .append(standing_columns) +
      ") SELECT * FROM unnest($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16)";
  database.write(
      insert, {names.spaces, names.ids, names.owners,
               integers([](const EventRow& event) { return column(event.place); }), ids, payloads, labels,
               integers([](const EventRow& event) { return column(event.sender); }),
               integers([](const EventRow& event) { return column(event.sent); }),
               integers([](const EventRow& event) { return event.reserved ? 1 : 0; }), checksums,
               integers([](const EventRow& event) { return column(event.standing.due); }),
               integers([](const EventRow& event) { return event.standing.crashes.recoveries; }),
               integers([](const EventRow& event) { return event.standing.crashes.lone_attempts; }), errors,
               standing_checksums});
}

void change_events(Database& database, std::span<const Group::EventChange> changes) {
  // A recovery gives many events the same standing, and one statement changes them all.
  using Columns = std::tuple<std::string_view, std::int64_t, std::int64_t, std::int64_t, std::string>;
  std::map<Columns, std::vector<std::int64_t>> alike;
  for (const auto& [space, place, standing] : changes) {
    const auto [recoveries, lone_attempts] = standing.crashes;
    alike[{space, column(standing.due), recoveries, lone_attempts, error_text(standing)}].push_back(
        column(place));
  }
  for (const auto& [columns, places] : alike) {
    const auto& [space, due, recoveries, lone_attempts, error] = columns;
    database.write(
        at_places(database,
                  R"(UPDATE weft_events SET due = $3, recoveries = $4, lone_attempts = $5, error = $6,
                               standing_checksum = $7)"),
        {space, places, due, recoveries, lone_attempts, error,
         standing_checksum(due, recoveries, lone_attempts, error)});
  }
}

void remove_events(Database& database, std::span<const Group::EventChange> removals) {
  std::map<std::string_view, std::vector<std::int64_t>> by_space;
  for (const Group::EventChange& removal : removals) by_space[removal.space].push_back(column(removal.place));
  for (const auto& [space, places] : by_space) {
    database.write(at_places(database, "DELETE FROM weft_events"), {space, places});
  }
}

void visit_events_by_place(Database& database, std::int64_t format, const EventVisitor& visit) {
  database.query(select_events(format) + " ORDER BY space, place", {},
                 [&](const Row& row) { visit(to_event(row, format)); });
}

void visit_events_by_stream(Database& database, std::int64_t format,
                            const std::optional<DocumentName>& stream, const EventVisitor& visit) {
  const auto take = [&](const Row& row) { visit(to_event(row, format)); };
  if (stream) {
    database.query(
        select_by_stream(format) + " AND space = $1 AND owner = $2 AND id = $3 ORDER BY due, place",
        {stream->space(), stream->user(), stream->id()}, take);
  } else {
    database.query(select_by_stream(format) + " ORDER BY space, owner, id, due, place", {}, take);
  }
}

}  // namespace weft::detail
