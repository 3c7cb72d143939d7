#pragma once

// A space in a SQL store is its documents as of entry `folded`, and a log that runs on to entry `head`.

#include "actors/persistence/store.hpp"
#include "actors/persistence/stores/sql/database.hpp"

#include <cstdint>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <unordered_map>
#include <vector>

namespace weft::detail {

/// A row of `weft_spaces`.
struct SpaceState {
  Sequence head{};
  Sequence folded{};
  std::int64_t log_bytes = 0;  ///< Of the entries after `folded`.
  std::int64_t document_bytes = 0;
  Place last_place = Place::none;
  /// JSON, or empty.
  std::string turns{};
};
using SpaceStates = std::map<std::string, SpaceState, std::less<>>;

using Documents = std::unordered_map<DocumentName, Contents, DocumentName::Hash>;

/// Applies what the entries do to the shared documents and to that user's; with no user, to everyone's.
void replay_entries(Documents& documents, std::span<const LogEntry> entries,
                    std::optional<std::string_view> user);

/// The names of all spaces, in order. Throws if that would leave out any that has contents.
std::vector<std::string> list_spaces(Database& database);

// Each of these two is one statement, and so sees one moment with or without a transaction.

/// The shared documents and that user's; with no user, everyone's.
SpaceImage read_space(Database& database, const std::string& space, std::optional<std::string_view> user);
/// As `Store::since`.
std::optional<std::vector<LogEntry>> read_log(Database& database, const std::string& space, Sequence after);

/// As `Store::last_place`.
Place read_last_place(Database& database, const std::string& space);

/// Posts the locking of the spaces' rows in name order. `locked` has them after the next flush.
void lock_spaces(Database& database, std::span<const std::string> spaces, SpaceStates& locked);

// These need the space's lock.

/// Adds the entry. If the log has outgrown the documents, it first folds it into them. The caller must then
/// save `state`.
void append_entry(Database& database, const std::string& space, SpaceState& state, const LogEntry& entry);
/// Folds the whole log into the documents, and keeps none of it.
void compact_space(Database& database, const std::string& space, SpaceState& state);
void save_state(Database& database, const std::string& space, const SpaceState& state);

}  // namespace weft::detail
