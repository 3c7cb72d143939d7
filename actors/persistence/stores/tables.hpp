#pragma once

// The tables of a SQL store, and how records become rows. docs/stores.md describes the format.

#include "actors/persistence/store.hpp"
#include "actors/persistence/stores/database.hpp"

#include <cstdint>
#include <span>
#include <string>
#include <utility>

namespace weft::detail {

inline constexpr std::int64_t store_format = 1;

/// Makes sure that the database holds a store that this release can read.
void open_tables(Database& database, IfMissing if_missing);

/// Milliseconds since 1970 on the database's clock, which every machine that shares it agrees on.
enum class StoreTime : std::int64_t {};

/// The one row of `weft_store`, and the time.
struct StoreHeader {
  SessionId last_session{};
  /// Earlier sessions opened it before an import filled it.
  SessionId first_session{};
  StoreTime now{};
};

/// Flushes. Throws if the format is not this release's.
StoreHeader read_header(Database& database);

struct ExpiringReceipt {
  Receipt receipt;
  StoreTime expires{};
};

using NamedContents = std::pair<DocumentName, Contents>;

// Each of these posts one statement. No key may come twice in a call.

/// Returns the size of what it wrote.
std::int64_t put_documents(Database& database, std::span<const NamedContents> documents);
void put_receipts(Database& database, std::span<const ExpiringReceipt> receipts);
void put_observations(Database& database, std::span<const StoredObservation> observations);
void put_events(Database& database, std::span<const StoredEvent> events);

/// What a row of `weft_documents` counts towards the size of its space.
inline std::int64_t document_bytes(std::string_view id, std::string_view value, std::string_view labels) {
  return static_cast<std::int64_t>(id.size() + value.size() + labels.size());
}

/// From the columns `space, id, owner, record`.
StoredObservation to_observation(const Row& row);
/// From the columns `space, id, owner, event, payload, label`.
StoredEvent to_event(const Row& row);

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

}  // namespace weft::detail
