#include "actors/persistence/stores/sql/tables.hpp"

#include "actors/persistence/stores/sql/value_text.hpp"

#include <algorithm>
#include <array>
#include <vector>

namespace weft::detail {

// The payload comes last, so that SQLite need not step over a large one to reach the other columns.
constexpr std::string_view event_table = R"(CREATE TABLE weft_events (
  space text COLLATE "C" NOT NULL,
  place bigint NOT NULL,
  owner text COLLATE "C" NOT NULL,
  id text COLLATE "C" NOT NULL,
  event text COLLATE "C" NOT NULL,
  sender bigint NOT NULL DEFAULT 0,
  sent bigint NOT NULL,
  reserved bigint NOT NULL DEFAULT 0,
  due bigint NOT NULL DEFAULT 0,
  recoveries bigint NOT NULL DEFAULT 0,
  lone_attempts bigint NOT NULL DEFAULT 0,
  error text NOT NULL DEFAULT '',
  label text NOT NULL,
  payload text NOT NULL,
  PRIMARY KEY (space, place)))";
// Every row meets the condition, which is there so that only a statement that repeats it can use the index.
// Both planners would otherwise search by place in it, and so read all the events of a space.
constexpr std::string_view event_index =
    "CREATE INDEX weft_events_by_stream ON weft_events (space, owner, id, due, place) WHERE sender >= 0";

namespace {

// JSON is kept as text, because jsonb rewrites numbers and refuses \u0000.
constexpr auto schema = std::to_array<std::string_view>({
    R"(CREATE TABLE weft_store (
  format bigint NOT NULL,
  first_session bigint NOT NULL,
  last_session bigint NOT NULL))",
    R"(CREATE TABLE weft_spaces (
  space text COLLATE "C" PRIMARY KEY,
  head bigint NOT NULL DEFAULT 0,
  folded bigint NOT NULL DEFAULT 0,
  log_bytes bigint NOT NULL DEFAULT 0,
  document_bytes bigint NOT NULL DEFAULT 0,
  last_place bigint NOT NULL DEFAULT 0,
  turns text NOT NULL DEFAULT '') /* small rows */)",
    R"(CREATE TABLE weft_documents (
  space text COLLATE "C" NOT NULL,
  owner text COLLATE "C" NOT NULL,
  id text COLLATE "C" NOT NULL,
  value text NOT NULL,
  labels text NOT NULL,
  PRIMARY KEY (space, owner, id)))",
    R"(CREATE TABLE weft_log (
  space text COLLATE "C" NOT NULL,
  sequence bigint NOT NULL,
  commits text NOT NULL,
  PRIMARY KEY (space, sequence)))",
    R"(CREATE TABLE weft_observations (
  space text COLLATE "C" NOT NULL,
  owner text COLLATE "C" NOT NULL,
  id text COLLATE "C" NOT NULL,
  record text NOT NULL,
  PRIMARY KEY (space, owner, id)))",
    R"(CREATE TABLE weft_receipts (
  event text COLLATE "C" NOT NULL,
  space text COLLATE "C" NOT NULL,
  expires bigint NOT NULL,
  result text NOT NULL,
  payload text NOT NULL DEFAULT '',
  PRIMARY KEY (event, space)) /* small rows */)",
    "CREATE INDEX weft_receipts_by_expiry ON weft_receipts (expires)",
    event_table,
    event_index,
    R"(CREATE TABLE weft_groups (
  session bigint NOT NULL,
  number bigint NOT NULL,
  landed bigint NOT NULL,
  expires bigint NOT NULL,
  PRIMARY KEY (session, number)) /* small rows */)",
});

bool holds_store(Database& database) {
  const std::vector<std::string> tables = database.tables();
  if (tables.empty()) return false;
  if (std::ranges::find(tables, "weft_store") == tables.end()) {
    throw database.foreign("it has other tables, and none called weft_store");
  }
  return true;
}

void check_format(const Database& database, std::int64_t format) {
  if (format > store_format) {
    throw database.failure("has the newer format " + std::to_string(format) +
                               ", and this release reads format " + std::to_string(store_format),
                           "upgrade weft");
  }
  if (format < 1) throw database.corrupt("it has no format version");
}

}  // namespace

void open_tables(Database& database, IfMissing if_missing) {
  if (!holds_store(database)) {
    if (if_missing == IfMissing::fail) throw database.missing();
    database.begin(Database::Access::create);
    if (!holds_store(database)) {
      for (const std::string_view statement : schema) database.write(statement);
      database.write("INSERT INTO weft_store VALUES ($1, 1, 0)", {store_format});
    }
    database.commit();
  }
  // This column is all that a later format is sure to have.
  check_format(database, database.integer("SELECT format FROM weft_store"));
}

StoreHeader read_header(Database& database) {
  StoreHeader header;
  database.query(R"(SELECT format, last_session, first_session,
                           CAST(extract(epoch FROM clock_timestamp()) * 1000000 AS bigint) FROM weft_store)",
                 {}, [&](const Row& row) {
                   header = {row.integer(0), to_id<SessionId>(row.integer(1)),
                             to_id<SessionId>(row.integer(2)), to_time(row.integer(3))};
                 });
  check_format(database, header.format);
  return header;
}

std::int64_t put_documents(Database& database, std::span<const NamedContents> documents) {
  if (documents.empty()) return 0;
  NameColumns names;
  std::vector<std::string> values;
  std::vector<std::string> labels;
  std::int64_t bytes = 0;
  for (const auto& [name, contents] : documents) {
    names.add(name);
    values.push_back(to_text(contents.value));
    labels.push_back(to_text(contents.labels.value()));
    bytes += document_bytes(name.id(), values.back(), labels.back());
  }
  database.write(R"(INSERT INTO weft_documents (space, id, owner, value, labels)
                    SELECT * FROM unnest($1, $2, $3, $4, $5)
                    ON CONFLICT (space, owner, id) DO UPDATE SET value = excluded.value, labels = excluded.labels)",
                 {names.spaces, names.ids, names.owners, values, labels});
  return bytes;
}

void put_receipts(Database& database, std::span<const ExpiringReceipt> receipts) {
  if (receipts.empty()) return;
  std::vector<std::string> events;
  std::vector<std::string> spaces;
  std::vector<std::int64_t> expiries;
  std::vector<std::string> results;
  std::vector<std::string> payloads;
  for (const auto& [receipt, expires] : receipts) {
    events.push_back(receipt.event.str());
    spaces.push_back(receipt.space);
    expiries.push_back(column(expires));
    results.push_back(to_text(receipt.result));
    payloads.push_back(receipt.payload);
  }
  // One that has expired may still be there.
  database.write(R"(INSERT INTO weft_receipts (event, space, expires, result, payload)
                    SELECT * FROM unnest($1, $2, $3, $4, $5) ON CONFLICT (event, space) DO UPDATE
                    SET expires = excluded.expires, result = excluded.result, payload = excluded.payload)",
                 {events, spaces, expiries, results, payloads});
}

void put_observations(Database& database, std::span<const StoredObservation> observations) {
  NameColumns names;
  NameColumns erased;
  std::vector<std::string> records;
  for (const auto& [output, record] : observations) {
    (record.absent() ? erased : names).add(output);
    if (!record.absent()) records.push_back(to_text(record));
  }
  if (!erased.ids.empty()) {
    database.write(
        "DELETE FROM weft_observations WHERE (space, owner, id) IN (SELECT * FROM unnest($1, $2, $3))",
        {erased.spaces, erased.owners, erased.ids});
  }
  if (records.empty()) return;
  database.write(
      R"(INSERT INTO weft_observations (space, id, owner, record) SELECT * FROM unnest($1, $2, $3, $4)
                    ON CONFLICT (space, owner, id) DO UPDATE SET record = excluded.record)",
      {names.spaces, names.ids, names.owners, records});
}

DocumentName to_name(const Row& row) { return DocumentName::stored(row.text(0), row.text(1), row.text(2)); }

StoredObservation to_observation(const Row& row) { return {to_name(row), parse_value(row.text(3))}; }

void delete_expired(Database& database, StoreTime now, std::int64_t limit) {
  database.write(R"(DELETE FROM weft_receipts WHERE expires <= (SELECT max(expires) FROM
                    (SELECT expires FROM weft_receipts WHERE expires <= $1 ORDER BY expires LIMIT $2) AS oldest))",
                 {column(to_expiry(now)), limit});
  database.write("DELETE FROM weft_groups WHERE expires <= $1", {column(to_expiry(now))});
}

}  // namespace weft::detail
