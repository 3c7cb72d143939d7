#include "runtime/store/import.hpp"

#include "actors/persistence/stores/open_store.hpp"
#include "actors/persistence/stores/sql/event_rows.hpp"
#include "actors/persistence/stores/sql/migration.hpp"
#include "actors/persistence/stores/sql/spaces/document_rows.hpp"
#include "actors/persistence/stores/sql/tables.hpp"
#include "actors/persistence/stores/sql/value_text.hpp"
#include "messages/data/value_json.hpp"
#include "messages/stored/error_value.hpp"
#include "runtime/store/export.hpp"

#include <algorithm>
#include <istream>
#include <limits>
#include <unordered_set>

namespace weft::detail {
namespace {

/// Records are sent to the database once their lines add up to this.
constexpr std::size_t batch_bytes = std::size_t{1} << 20U;
/// No database holds a larger row.
constexpr std::size_t max_line_bytes = std::size_t{1} << 30U;
/// The first line is short, so the wrong input is refused after this much of it.
constexpr std::size_t max_first_line_bytes = 4096;
/// It leaves every counter room to count on.
constexpr std::int64_t max_count = std::int64_t{1} << 62U;

std::string quoted(std::string_view text) {
  constexpr std::size_t shown = 64;
  std::string out;
  write_string(out, printable(text.substr(0, shown)));
  return out;
}

/// One line of an export.
class Record {
 public:
  explicit Record(std::string_view line) : members_(parse_value(line)) {
    if (!members_.is_object()) throw_malformed("it is not a JSON object");
  }

  /// A misspelled member would otherwise be lost in silence.
  void allow(std::initializer_list<std::string_view> keys) const {
    for (std::size_t i = 0; i < members_.size(); ++i) {
      const std::string_view key = members_.key_at(i);
      if (key != "kind" && std::ranges::find(keys, key) == keys.end()) {
        throw_malformed("it has the unknown member " + quoted(key));
      }
    }
  }

  [[nodiscard]] const Value& operator[](std::string_view key) const { return members_.member(key); }
  [[nodiscard]] std::string_view text(std::string_view key) const {
    if (!(*this)[key].is_string()) throw_malformed(quoted(key) + " must be a string");
    return (*this)[key].as_string();
  }
  [[nodiscard]] std::int64_t count(std::string_view key) const {
    const Value& value = (*this)[key];
    if (value.kind() != Value::Kind::integer || value.as_integer() < 0 || value.as_integer() > max_count) {
      throw_malformed(quoted(key) + " must be a whole number from 0 to 2^62");
    }
    return value.as_integer();
  }
  /// A count that is left out when it is zero.
  [[nodiscard]] std::int64_t count_or_zero(std::string_view key, std::int64_t most = max_count) const {
    const std::int64_t found = (*this)[key].absent() ? 0 : count(key);
    if (found > most) throw_malformed(quoted(key) + " must be at most " + std::to_string(most));
    return found;
  }
  /// A member that is left out when it is false.
  [[nodiscard]] bool flag(std::string_view key) const {
    const Value& value = (*this)[key];
    if (value.absent()) return false;
    if (value.kind() != Value::Kind::boolean) throw_malformed(quoted(key) + " must be true or false");
    return value.as_boolean();
  }
  /// A value that a host may read.
  [[nodiscard]] const Value& value(std::string_view key) const {
    if (depth_of((*this)[key]) > max_depth) throw_malformed(quoted(key) + " is nested more than 128 deep");
    return (*this)[key];
  }
  [[nodiscard]] std::string space() const { return DocumentName::stored(text("space"), "any", {}).space(); }
  [[nodiscard]] DocumentName name() const {
    return DocumentName::stored(text("space"), text("id"), (*this)["user"].absent() ? "" : text("user"));
  }

 private:
  Value members_;
};

/// The lines of an export, whose errors say where they are.
class Lines {
 public:
  explicit Lines(std::istream& in) : in_(in.rdbuf()) {}

  /// Gives the next record to `take`, and returns the size of its line; 0 at the end.
  std::size_t next(const std::function<void(const Record&)>& take) {
    try {
      if (!read()) return 0;
      take(Record(line_));
      return line_.size();
    } catch (const Error& error) {
      throw Error(ErrorCode::bad_value,
                  "line " + std::to_string(number_) + " of the export: " + error.message());
    }
  }

 private:
  bool read() {
    do {
      ++number_;
      read_line();
    } while (blank() && !in_.eof());
    any_ = true;
    return !blank();
  }

  void read_line() {
    line_.clear();
    for (bool more = true; more;) {
      in_.getline(piece_.data(), std::ssize(piece_));
      if (in_.bad()) throw_malformed("it cannot be read");
      // `getline` fails if the piece is full, and counts a newline that it has not stored.
      more = in_.fail() && !in_.eof();
      const bool newline = in_.good();
      add_piece({piece_.data(), static_cast<std::size_t>(in_.gcount()) - (newline ? 1 : 0)});
      if (more) in_.clear();
    }
  }

  /// A line that never ends is refused as soon as it is sure to be no record.
  void add_piece(std::string_view piece) {
    const std::size_t size = line_.size() + piece.size();
    if (!any_ && size > max_first_line_bytes)
      throw_malformed("it is longer than 4 KiB, so this is not an export of a weft store");
    if (size > max_line_bytes) throw_malformed("it is longer than 1 GiB");
    if (piece.find('\0') != std::string_view::npos) throw_malformed("a zero byte is not valid JSON");
    const bool first = line_.empty();
    line_ += piece;
    if (first && piece.size() + 1 == piece_.size() && piece.substr(0, 64).find('{') == std::string_view::npos)
      throw_malformed("it is not a JSON object");
  }

  [[nodiscard]] bool blank() const { return line_.find_first_not_of(" \t\r") == std::string::npos; }

  /// A stream of its own, so that the state and the exception mask of the host's do not matter.
  std::istream in_;
  std::vector<char> piece_ = std::vector<char>(std::size_t{64} << 10U);
  /// Whether a line has been given out.
  bool any_ = false;
  std::string line_;
  std::size_t number_ = 0;
};

EventStanding standing_of(const Record& record) {
  const auto tally = [&record](std::string_view key) {
    return static_cast<std::uint32_t>(record.count_or_zero(key, std::numeric_limits<std::int32_t>::max()));
  };
  const CrashCount crashes{tally("recoveries"), tally("lone_attempts")};
  if (record["error"].absent()) return {to_time(record.count_or_zero("due")), crashes};
  if (!record["due"].absent()) throw_malformed(R"(an event with an "error" is set aside, and has no "due")");
  const std::optional<Error> error = decode_error(record["error"]);
  if (!error) throw_malformed(R"("error" must be [CODE, MESSAGE, NODE, ADDRESS, HINT])");
  return {never_due, crashes, error};
}

/// Gathers records, and writes them in batches. An export of format 1 is read in the same way as one of
/// format 2, since all the members that it lacks are optional.
class Importer {
 public:
  Importer(Database& database, std::int64_t exported_sessions, StoreTime now)
      : database_(database), exported_sessions_(exported_sessions), now_(now) {}

  [[nodiscard]] bool ended() const { return ended_; }

  void take(const Record& record) {
    const std::string_view kind = record.text("kind");
    if (ended_) throw_malformed("it comes after the end");
    if (kind == "space") return take_space(record);
    if (kind == "document") return take_document(record);
    if (kind == "observation") return take_observation(record);
    if (kind == "receipt") return take_receipt(record);
    if (kind == "event") return take_event(record);
    if (kind != "end") throw_malformed("it has the unknown kind " + quoted(kind));
    record.allow({});
    ended_ = true;
  }

  void flush() {
    for (const auto& [space, documents] : std::exchange(documents_, {})) {
      DocumentWriter writer(database_, space, spaces_[space]);
      for (const auto& [name, contents] : documents) writer.put(name, contents);
      writer.flush();
    }
    put_observations(database_, std::exchange(observations_, {}));
    put_receipts(database_, std::exchange(receipts_, {}));
    put_events(database_, std::exchange(events_, {}));
    database_.flush();
  }

  void finish() {
    flush();
    for (auto& [space, state] : spaces_) {
      // The chain of the log starts anew, from what the space holds.
      if (state.head.sequence != Sequence{})
        state.head.hash = EntryHash{checksum(0, space, state.sums.shared, state.sums.users)};
      state.folded = state.trimmed = state.head;
      database_.write("INSERT INTO weft_spaces (space) VALUES ($1) ON CONFLICT DO NOTHING", {space});
      save_state(database_, space, state);
    }
  }

 private:
  void once(const std::string& key) {
    if (!seen_.insert(key).second) throw_malformed("it repeats an earlier record");
  }

  void take_space(const Record& record) {
    record.allow({"space", "head", "last_place"});
    once("space " + record.space());
    SpaceState& state = spaces_[record.space()];
    state.head.sequence = to_id<Sequence>(record.count("head"));
    state.last_place = std::max(state.last_place, to_id<Place>(record.count_or_zero("last_place")));
  }

  void take_document(const Record& record) {
    record.allow({"space", "id", "user", "value", "labels"});
    const DocumentName name = record.name();
    once("document " + name.str() + "/" + name.user());
    if (!seen_.contains("space " + name.space())) throw_malformed("no earlier line gives its space");
    // The head must be past 0, so that a follower of the empty store sees that it must reload.
    SpaceState& state = spaces_[name.space()];
    state.head.sequence = std::max(state.head.sequence, Sequence{1});
    documents_[name.space()].emplace_back(name,
                                          Contents{record.value("value"), to_label_tree(record["labels"])});
  }

  void take_observation(const Record& record) {
    record.allow({"space", "id", "user", "record"});
    const DocumentName name = record.name();
    once("observation " + name.str() + "/" + name.user());
    observations_.push_back({name, record["record"]});
  }

  void take_receipt(const Record& record) {
    record.allow({"space", "event", "expires", "result", "payload"});
    const Receipt receipt{record.space(), EventId::parse(record.text("event")), record.value("result"),
                          record["payload"].absent() ? "" : to_digest(record.text("payload"))};
    once("receipt " + receipt.event.str() + receipt.space);
    receipts_.push_back({receipt, to_time<Expiry>(record.count("expires"))});
  }

  void take_event(const Record& record) {
    record.allow({"space", "id", "user", "place", "event", "payload", "label", "sender", "sent", "reserved",
                  "recoveries", "lone_attempts", "due", "error"});
    const EventId id = EventId::parse(record.text("event"));
    // Two events may have one id, but then their places must tell them apart.
    if (record["place"].absent()) once("event " + id.str());
    const StoreTime sent = to_time(record.count_or_zero("sent"));
    events_.push_back({.id = id,
                       .stream = record.name(),
                       .payload = record.value("payload"),
                       .label = to_label(record["label"]),
                       .place = take_place(record),
                       // A later session of this store would take the event for one that it had sent itself.
                       .sender = to_id<SessionId>(record.count_or_zero("sender", exported_sessions_)),
                       .sent = sent == sent_unknown ? now_ : sent,
                       .reserved = record.flag("reserved"),
                       .standing = standing_of(record)});
  }

  /// The place that an event's record gives, or else the one after that of the space's previous event.
  Place take_place(const Record& record) {
    const std::string space = record.space();
    Place& previous = previous_places_[space];
    const Place place = record["place"].absent() ? next(previous) : to_id<Place>(record.count("place"));
    if (place <= previous) throw_malformed(R"(its "place" is not after that of its space's previous event)");
    if (column(place) > max_count) throw_malformed("its space has no place left");
    Place& last = spaces_[space].last_place;
    last = std::max(last, place);
    return previous = place;
  }

  Database& database_;
  std::int64_t exported_sessions_;
  StoreTime now_;
  std::map<std::string, Place> previous_places_;
  SpaceStates spaces_;
  std::map<std::string, std::vector<NamedContents>> documents_;
  std::vector<StoredObservation> observations_;
  std::vector<ExpiringReceipt> receipts_;
  std::vector<EventRow> events_;
  std::unordered_set<std::string> seen_;
  bool ended_ = false;
};

/// Returns the last session of the store that was exported.
std::int64_t read_first_line(Lines& lines) {
  std::int64_t last_session = 0;
  const std::size_t size = lines.next([&](const Record& record) {
    if (record["kind"].as_string() != "weft") throw_malformed("this is not an export of a weft store");
    if (const std::int64_t format = record.count("format"); format < 1 || format > export_format) {
      throw_malformed("it has format " + std::to_string(format) + ", and this release reads formats 1 to " +
                      std::to_string(export_format));
    }
    record.allow({"format", "last_session"});
    last_session = record.count("last_session");
  });
  if (size == 0) throw_malformed("the export is empty");
  return last_session;
}

void require_empty(Database& database) {
  const std::int64_t used = database.integer(R"(
      SELECT 1 WHERE EXISTS (SELECT 1 FROM weft_spaces WHERE head > 0) OR EXISTS (SELECT 1 FROM weft_receipts)
                  OR EXISTS (SELECT 1 FROM weft_observations) OR EXISTS (SELECT 1 FROM weft_events))");
  if (used != 0) throw database.failure("already holds data", "import into a new store");
}

}  // namespace

void read_export(const std::string& url, std::istream& in, Progress& progress) {
  // Before the store is opened, so that the wrong input creates nothing.
  Lines lines(in);
  const std::int64_t exported_sessions = read_first_line(lines);

  // If anything below throws, closing the connection rolls back.
  const std::unique_ptr<Database> database = open_database(url, IfMissing::create, Intent::write);
  database->begin(Database::Access::exclusive);
  require_empty(*database);
  migrate_in_transaction(*database);
  const StoreHeader header = read_header(*database);
  // The ids of events hold session numbers, so none of either store's may be used from here on.
  const std::int64_t last_session = std::max(exported_sessions, column(header.last_session));
  database->write("UPDATE weft_store SET last_session = $1, first_session = $1 + 1", {last_session});

  Importer importer(*database, exported_sessions, header.now);
  std::size_t gathered = 0;
  progress.begin("writing records");
  while (const std::size_t size = lines.next([&](const Record& record) { importer.take(record); })) {
    progress.step();
    gathered += size;
    if (gathered < batch_bytes) continue;
    importer.flush();
    gathered = 0;
  }
  if (!importer.ended()) throw_malformed("the export is cut short: it has no last line");
  progress.begin("committing");
  importer.finish();
  database->announce();
  database->commit();
}

}  // namespace weft::detail
