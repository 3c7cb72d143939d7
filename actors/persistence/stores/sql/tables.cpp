#include "actors/persistence/stores/sql/tables.hpp"

#include "actors/persistence/stores/sql/stored_text.hpp"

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
  checksum bigint NOT NULL DEFAULT 0,
  standing_checksum bigint NOT NULL DEFAULT 0,
  error text NOT NULL DEFAULT '',
  label text NOT NULL,
  payload text NOT NULL,
  PRIMARY KEY (space, place)))";
// Every row meets the condition, which is there so that only a statement that repeats it can use the index.
// Both planners would otherwise search by place in it, and so read all the events of a space.
constexpr std::string_view event_index =
    "CREATE INDEX weft_events_by_stream ON weft_events (space, owner, id, due, place) WHERE sender >= 0";

constexpr std::string_view patch_table = R"(CREATE TABLE weft_patches (
  space text COLLATE "C" NOT NULL,
  owner text COLLATE "C" NOT NULL,
  id text COLLATE "C" NOT NULL,
  sequence bigint NOT NULL,
  total_bytes bigint NOT NULL,
  checksum bigint NOT NULL,
  entry text NOT NULL,
  PRIMARY KEY (space, owner, id, sequence)))";
constexpr std::string_view change_index = "CREATE INDEX weft_spaces_by_change ON weft_spaces (changed)";

namespace {

// JSON is kept as text, because jsonb rewrites numbers and refuses \u0000. Every table has a key,
// without which PostgreSQL refuses to change a table that a publication covers.
constexpr auto schema = std::to_array<std::string_view>({
    R"(CREATE TABLE weft_store (
  format bigint PRIMARY KEY,
  first_session bigint NOT NULL,
  last_session bigint NOT NULL))",
    R"(CREATE TABLE weft_spaces (
  space text COLLATE "C" PRIMARY KEY,
  head bigint NOT NULL DEFAULT 0,
  folded bigint NOT NULL DEFAULT 0,
  log_bytes bigint NOT NULL DEFAULT 0,
  document_bytes bigint NOT NULL DEFAULT 0,
  last_place bigint NOT NULL DEFAULT 0,
  turns text NOT NULL DEFAULT '',
  head_hash bigint NOT NULL DEFAULT 0,
  folded_hash bigint NOT NULL DEFAULT 0,
  trimmed bigint NOT NULL DEFAULT 0,
  trimmed_hash bigint NOT NULL DEFAULT 0,
  kept_bytes bigint NOT NULL DEFAULT 0,
  shared_sum bigint NOT NULL DEFAULT 0,
  user_sum bigint NOT NULL DEFAULT 0,
  changed bigint NOT NULL DEFAULT 0) /* small rows */)",
    change_index,
    R"(CREATE TABLE weft_documents (
  space text COLLATE "C" NOT NULL,
  owner text COLLATE "C" NOT NULL,
  id text COLLATE "C" NOT NULL,
  bytes bigint NOT NULL,
  checksum bigint NOT NULL,
  value text NOT NULL,
  labels text NOT NULL,
  PRIMARY KEY (space, owner, id)))",
    patch_table,
    R"(CREATE TABLE weft_log (
  space text COLLATE "C" NOT NULL,
  sequence bigint NOT NULL,
  bytes bigint NOT NULL,
  checksum bigint NOT NULL,
  entry text NOT NULL,
  PRIMARY KEY (space, sequence)))",
    R"(CREATE TABLE weft_observations (
  space text COLLATE "C" NOT NULL,
  owner text COLLATE "C" NOT NULL,
  id text COLLATE "C" NOT NULL,
  checksum bigint NOT NULL,
  record text NOT NULL,
  PRIMARY KEY (space, owner, id)))",
    R"(CREATE TABLE weft_receipts (
  event text COLLATE "C" NOT NULL,
  space text COLLATE "C" NOT NULL,
  expires bigint NOT NULL,
  result text NOT NULL,
  payload text NOT NULL DEFAULT '',
  checksum bigint NOT NULL,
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

Checksum receipt_checksum(std::string_view space, std::string_view event, std::int64_t expires,
                          std::string_view result, std::string_view payload) {
  return checksum(0, space, event, expires, result, payload);
}

Checksum observation_checksum(std::string_view space, std::string_view id, std::string_view owner,
                              std::string_view record) {
  return checksum(0, space, owner, id, record);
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

void put_receipts(Database& database, std::span<const ExpiringReceipt> receipts) {
  if (receipts.empty()) return;
  std::vector<std::string> events;
  std::vector<std::string> spaces;
  std::vector<std::int64_t> expiries;
  std::vector<std::string> results;
  std::vector<std::string> payloads;
  std::vector<Checksum> checksums;
  for (const auto& [receipt, expires] : receipts) {
    events.push_back(receipt.event.str());
    spaces.push_back(receipt.space);
    expiries.push_back(column(expires));
    results.push_back(to_text(receipt.result));
    payloads.push_back(receipt.payload);
    checksums.push_back(
        receipt_checksum(receipt.space, events.back(), expiries.back(), results.back(), receipt.payload));
  }
  // One that has expired may still be there.
  database.write(R"(INSERT INTO weft_receipts (event, space, expires, result, payload, checksum)
                    SELECT * FROM unnest($1, $2, $3, $4, $5, $6) ON CONFLICT (event, space) DO UPDATE
                    SET expires = excluded.expires, result = excluded.result, payload = excluded.payload,
                        checksum = excluded.checksum)",
                 {events, spaces, expiries, results, payloads, checksums});
}

void put_observations(Database& database, std::span<const StoredObservation> observations) {
  NameColumns names;
  NameColumns erased;
  std::vector<std::string> records;
  std::vector<Checksum> checksums;
  for (const auto& [output, record] : observations) {
    (record.absent() ? erased : names).add(output);
    if (record.absent()) continue;
    records.push_back(to_text(record));
    checksums.push_back(observation_checksum(output.space(), output.id(), output.user(), records.back()));
  }
  if (!erased.ids.empty()) {
    database.write(
        "DELETE FROM weft_observations WHERE (space, owner, id) IN (SELECT * FROM unnest($1, $2, $3))",
        {erased.spaces, erased.owners, erased.ids});
  }
  if (records.empty()) return;
  database.write(R"(INSERT INTO weft_observations (space, id, owner, record, checksum)
                    SELECT * FROM unnest($1, $2, $3, $4, $5) ON CONFLICT (space, owner, id) DO UPDATE
                    SET record = excluded.record, checksum = excluded.checksum)",
                 {names.spaces, names.ids, names.owners, records, checksums});
}

DocumentName to_name(const Row& row) { return DocumentName::stored(row.text(0), row.text(1), row.text(2)); }

std::string select_observations(std::int64_t format) {
  return std::string("SELECT ").append(observation_columns) + (format == 1 ? ", 0" : ", checksum") +
         " FROM weft_observations";
}

Checksum checksum_of_observation(const Row& row) {
  return observation_checksum(row.text(0), row.text(1), row.text(2), row.text(3));
}

StoredObservation to_observation(const Row& row, std::int64_t format) {
  DocumentName output = to_name(row);
  if (format != 1 && checksum_of_observation(row) != row.integer(4))
    throw_damaged("the observation of " + output.str());
  return {std::move(output), read_stored(row.text(3))};
}

std::string select_receipts(std::int64_t format) {
  if (format == 1) return "SELECT space, event, expires, result, '', 0 FROM weft_receipts";
  return std::string("SELECT ").append(receipt_columns) + ", checksum FROM weft_receipts";
}

Checksum checksum_of_receipt(const Row& row) {
  return receipt_checksum(row.text(0), row.text(1), row.integer(2), row.text(3), row.text(4));
}

ExpiringReceipt to_receipt(const Row& row, std::int64_t format) {
  const EventId event = EventId::parse(row.text(1));
  if (format != 1 && checksum_of_receipt(row) != row.integer(5))
    throw_damaged("the receipt of " + event.str());
  return {{std::string(row.text(0)), event, read_stored(row.text(3)), std::string(row.text(4))},
          to_time<Expiry>(row.integer(2))};
}

void delete_expired(Database& database, StoreTime now, std::int64_t limit) {
  database.write(R"(DELETE FROM weft_receipts WHERE expires <= (SELECT max(expires) FROM
                    (SELECT expires FROM weft_receipts WHERE expires <= $1 ORDER BY expires LIMIT $2) AS oldest))",
                 {column(to_expiry(now)), limit});
  database.write("DELETE FROM weft_groups WHERE expires <= $1", {column(to_expiry(now))});
}

}  // namespace weft::detail
