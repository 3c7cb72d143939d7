#include "runtime/store/export.hpp"

#include "actors/persistence/stores/space_log.hpp"
#include "actors/persistence/stores/tables.hpp"
#include "actors/persistence/stores/value_text.hpp"

#include <algorithm>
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
  Line& add(const DocumentName& name) {
    add("space", name.space()).add("id", name.id());
    return name.user().empty() ? *this : add("user", name.user());
  }

  [[nodiscard]] std::string str() const { return text_ + "}\n"; }

 private:
  std::string text_;
};

}  // namespace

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
  const SessionId last_session = read_header(database).last_session;
  put(Line("weft").add("format", export_format).add("last_session", column(last_session)));

  for (const std::string& space : list_spaces(database)) {
    const SpaceImage image = sorted_space(database, space);
    if (image.sequence != Sequence{})
      put(Line("space").add("space", space).add("head", column(image.sequence)));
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
  database.query("SELECT space, event, expires, result FROM weft_receipts ORDER BY event, space", {},
                 [&](const Row& row) {
                   put(Line("receipt")
                           .add("space", row.text(0))
                           .add("event", parse_event_id(row.text(1)).str())
                           .add("expires", row.integer(2))
                           .add("result", parse_value(row.text(3))));
                   ++summary.receipts;
                 });
  database.query("SELECT space, id, owner, event, payload, label FROM weft_events ORDER BY place", {},
                 [&](const Row& row) {
                   const StoredEvent event = to_event(row);
                   put(Line("event")
                           .add(event.stream)
                           .add("event", event.id.str())
                           .add("payload", event.payload)
                           .add("label", event.label.value()));
                   ++summary.undelivered_events;
                 });
  put(Line("end"));
  return summary;
}

}  // namespace weft::detail
