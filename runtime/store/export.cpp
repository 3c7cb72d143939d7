#include "runtime/store/export.hpp"

#include "actors/persistence/stores/sql/event_rows.hpp"
#include "actors/persistence/stores/sql/spaces/space_reader.hpp"
#include "actors/persistence/stores/sql/spaces/space_rows.hpp"
#include "actors/persistence/stores/sql/tables.hpp"
#include "actors/persistence/stores/sql/value_text.hpp"
#include "messages/stored/error_value.hpp"

#include <map>

namespace weft::detail {
namespace {

/// One record, with its members in the order of adding.
class Line {
 public:
  explicit Line(std::string_view kind) : text_(R"({"kind":)") { write_string(text_, kind); }

  /// An absent value is left out.
  Line& add(std::string_view key, const Value& value) {
    if (value.absent()) return *this;
    write_string(text_ += ',', key);
    write_value(text_ += ':', value);
    return *this;
  }
  Line& add(std::string_view key, std::string_view text) { return add(key, Value::string(text)); }
  Line& add(std::string_view key, std::int64_t integer) { return add(key, Value::integer(integer)); }
  Line& add_unless_zero(std::string_view key, std::int64_t integer) {
    return integer == 0 ? *this : add(key, integer);
  }
  Line& add(const DocumentName& name) {
    add("space", name.space()).add("id", name.id());
    return name.user().empty() ? *this : add("user", name.user());
  }

  [[nodiscard]] std::string str() const { return text_ + "}\n"; }

 private:
  std::string text_;
};

Line event_line(const EventRow& event) {
  const EventStanding& standing = event.standing;
  Line line("event");
  line.add(event.stream)
      .add("place", column(event.place))
      .add("event", event.id.str())
      .add("payload", event.payload)
      .add("label", event.label.value())
      .add_unless_zero("sender", column(event.sender))
      .add_unless_zero("sent", column(event.sent))
      .add("reserved", event.reserved ? Value::boolean(true) : Value())
      .add_unless_zero("recoveries", standing.crashes.recoveries)
      .add_unless_zero("lone_attempts", standing.crashes.lone_attempts);
  return standing.error ? line.add("error", encode_error(*standing.error))
                        : line.add_unless_zero("due", column(standing.due));
}

Line receipt_line(const ExpiringReceipt& stored) {
  const auto& [space, event, result, payload] = stored.receipt;
  Line line("receipt");
  line.add("space", space)
      .add("event", event.str())
      .add("expires", column(stored.expires))
      .add("result", result);
  return payload.empty() ? line : line.add("payload", to_digest(payload));
}

}  // namespace

std::string to_digest(std::string_view text) {
  constexpr std::size_t digits = 32;
  if (text.size() != digits || text.find_first_not_of("0123456789abcdef") != std::string_view::npos) {
    throw_malformed("the digest of a payload is not 32 hexadecimal digits");
  }
  return std::string(text);
}

StoreSummary write_export(Database& database, const std::function<void(const std::string&)>& emit,
                          Progress& progress) {
  StoreSummary summary;
  const auto put = [&](const Line& line) {
    emit(line.str());
    progress.step();
  };
  progress.begin("reading records");
  const StoreHeader header = read_header(database);
  const std::int64_t format = header.format;
  put(Line("weft").add("format", export_format).add("last_session", column(header.last_session)));

  std::map<std::string, Place> last_places;
  for (const std::string& space : list_spaces(database)) {
    SpaceState state;
    read_state(database, format, space, state);
    database.flush();
    last_places[space] = state.last_place;
    if (state.head.sequence != Sequence{} || state.last_place != Place::none) {
      put(Line("space")
              .add("space", space)
              .add("head", column(state.head.sequence))
              .add_unless_zero("last_place", column(state.last_place)));
    }
    visit_space(
        database, format, space, std::nullopt, [&](const DocumentName& name, const Contents& contents) {
          put(Line("document").add(name).add("value", contents.value).add("labels", contents.labels.value()));
          ++summary.documents;
        });
  }
  database.query(select_observations(format) + " ORDER BY space, owner, id", {}, [&](const Row& row) {
    const StoredObservation observation = to_observation(row, format);
    put(Line("observation").add(observation.output).add("record", observation.record));
    ++summary.observations;
  });
  database.query(select_receipts(format) + " ORDER BY event, space", {}, [&](const Row& row) {
    put(receipt_line(to_receipt(row, format)));
    ++summary.receipts;
  });
  visit_events_by_place(database, format, [&](const EventRow& event) {
    if (format != 1 && (event.place <= Place::none || event.place > last_places[event.stream.space()])) {
      throw_malformed("an event has a place that its space has not given out");
    }
    put(event_line(event));
    ++summary.undelivered_events;
    if (event.standing.set_aside()) {
      ++summary.set_aside_events;
    } else if (event.standing.due > header.now) {
      ++summary.delayed_events;
    }
  });
  put(Line("end"));
  return summary;
}

}  // namespace weft::detail
