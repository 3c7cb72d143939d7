#pragma once

// The tables of a SQL store, and how records become rows. docs/stores.md describes the format.

#include "actors/persistence/store.hpp"
#include "actors/persistence/stores/sql/checksum.hpp"
#include "actors/persistence/stores/sql/database.hpp"

#include <chrono>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace weft::detail {

/// The format that this release writes. It also reads format 1, and migrates such a store before writing.
inline constexpr std::int64_t store_format = 2;

/// Makes sure that the database holds a store that this release can read.
void open_tables(Database& database, IfMissing if_missing);

/// The statements of the schema that a migration needs too.
extern const std::string_view event_table;
extern const std::string_view event_index;
extern const std::string_view patch_table;
extern const std::string_view change_index;

/// When a receipt or the mark of a group expires, by the store's clock.
using Expiry = std::chrono::sys_time<std::chrono::milliseconds>;
inline Expiry to_expiry(StoreTime time) { return std::chrono::floor<Expiry::duration>(time); }

/// The one row of `weft_store`, and the time.
struct StoreHeader {
  std::int64_t format = 0;
  SessionId last_session{};
  /// Earlier sessions opened it before an import filled it.
  SessionId first_session{};
  StoreTime now{};
};

/// Flushes. Throws if this release cannot read the format.
StoreHeader read_header(Database& database);

struct ExpiringReceipt {
  Receipt receipt;
  Expiry expires{};
};

// Each of these posts one statement. No key may come twice in a call.

void put_receipts(Database& database, std::span<const ExpiringReceipt> receipts);
void put_observations(Database& database, std::span<const StoredObservation> observations);

/// The three columns that name a document, an output or a stream.
struct NameColumns {
  std::vector<std::string> spaces;
  std::vector<std::string> ids;
  std::vector<std::string> owners;

  void add(const DocumentName& name) {
    spaces.push_back(name.space());
    ids.push_back(name.id());
    owners.push_back(name.user());
  }
};

/// From the columns `space, id, owner`.
DocumentName to_name(const Row& row);

// For each kind of record: the columns that its checksum covers, the checksum of a row that begins with them,
// the start of a statement, and a reader for that statement's rows, which throws if one is damaged.

inline constexpr std::string_view observation_columns = "space, id, owner, record";
Checksum checksum_of_observation(const Row& row);
std::string select_observations(std::int64_t format);
StoredObservation to_observation(const Row& row, std::int64_t format);

inline constexpr std::string_view receipt_columns = "space, event, expires, result, payload";
Checksum checksum_of_receipt(const Row& row);
std::string select_receipts(std::int64_t format);
ExpiringReceipt to_receipt(const Row& row, std::int64_t format);

/// Deletes the oldest expired receipts, about `limit` at most, and the expired marks of groups.
void delete_expired(Database& database, StoreTime now, std::int64_t limit);

/// A counter as SQL holds it.
template <class Id>
std::int64_t column(Id id) {
  return static_cast<std::int64_t>(number(id));
}
template <class Id>
Id to_id(std::int64_t column) {
  return Id{static_cast<std::underlying_type_t<Id>>(column)};
}

/// A time as SQL holds it: a count of its own unit since 1970.
template <class Unit>
std::int64_t column(std::chrono::sys_time<Unit> time) {
  return time.time_since_epoch().count();
}
template <class Point = StoreTime>
Point to_time(std::int64_t column) {
  return Point(typename Point::duration(column));
}

}  // namespace weft::detail
