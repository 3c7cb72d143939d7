#include "runtime/store/export.hpp"

#include "actors/persistence/stores/sql/event_rows.hpp"
#include "actors/persistence/stores/sql/space_log.hpp"
#include "actors/persistence/stores/sql/tables.hpp"
#include "actors/persistence/stores/sql/value_text.hpp"
#include "messages/stored/error_value.hpp"

#include <algorithm>
#include <map>
#include <tuple>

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

/// Reads the columns `space, event, expires, result, payload`.
Line receipt_line(const Row& row) {
  Line line("receipt");
  line.add("space", row.text(0))
      .add("event", EventId::parse(row.text(1)).str())
      .add("expires", row.integer(2))
      .add("result", parse_value(row.text(3)));
  return row.text(4).empty() ? line : line.add("payload", to_digest(row.text(4)));
}

}  // namespace

std::string to_digest(std::string_view text) {
  constexpr std::size_t digits = 32;
  if (text.size() != digits || text.find_first_not_of("0123456789abcdef") != std::string_view::npos) {
    throw_malformed("the digest of a payload is not 32 hexadecimal digits");
  }
  return std::string(text);
}

SpaceImage sorted_space(Database& database, const std::string& space) {
  SpaceImage image = read_space(database, space, std::nullopt);
  std::ranges::sort(image.documents, {}, [](const NamedContents& document) {
    return std::tie(document.first.id(), document.first.user());
  });
  return image;
}

StoreSummary write_export(Database& database, const std::function<void(const std::string&)>& emit) {
  StoreSummary summary;
  const auto put = [&](const Line& line) { emit(line.str()); };
  const StoreHeader header = read_header(database);
  const bool old = header.format == 1;
  put(Line("weft").add("format", export_format).add("last_session", column(header.last_session)));

  std::map<std::string, Place> last_places;
  for (const std::string& space : list_spaces(database)) {
    const SpaceImage image = sorted_space(database, space);
    const Place last_place = last_places[space] = old ? Place::none : read_last_place(database, space);
    if (image.sequence != Sequence{} || last_place != Place::none) {
      put(Line("space")
              .add("space", space)
              .add("head", column(image.sequence))
              .add_unless_zero("last_place", column(last_place)));
    }
    for (const auto& [name, contents] : image.documents) {
      put(Line("document").add(name).add("value", contents.value).add("labels", contents.labels.value()));
    }
    summary.documents += image.documents.size();
  }
  database.query("SELECT space, id, owner, record FROM weft_observations ORDER BY space, owner, id", {},
                 [&](const Row& row) {
                   const StoredObservation observation = to_observation(row);
                   put(Line("observation").add(observation.output).add("record", observation.record));
                   ++summary.observations;
                 });
  database.query(std::string("SELECT space, event, expires, result, ")
                     .append(old ? "''" : "payload")
                     .append(" FROM weft_receipts ORDER BY event, space"),
                 {}, [&](const Row& row) {
                   put(receipt_line(row));
                   ++summary.receipts;
                 });
  visit_events_by_place(database, header.format, [&](const EventRow& event) {
    if (!old && (event.place <= Place::none || event.place > last_places[event.stream.space()])) {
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
