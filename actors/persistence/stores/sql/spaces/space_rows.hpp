#pragma once

// The rows of `weft_spaces`. A space is its documents as of the entry `folded`, and a log that runs on to the
// entry `head`. The entries from after `trimmed` up to `folded` are kept only for followers that are behind.

#include "actors/persistence/store.hpp"
#include "actors/persistence/stores/sql/checksum.hpp"
#include "actors/persistence/stores/sql/database.hpp"

#include <cstdint>
#include <map>
#include <span>
#include <string>
#include <vector>

namespace weft::detail {

/// The exclusive or of the checksums of a space's documents and patches, which tells if a row is missing.
struct RowSums {
  Checksum shared = 0;
  Checksum users = 0;

  /// Adds a row of that owner, or takes it out again.
  void toggle(std::string_view owner, Checksum row) {
    Checksum& sum = owner.empty() ? shared : users;
    sum = static_cast<Checksum>(static_cast<std::uint64_t>(sum) ^ static_cast<std::uint64_t>(row));
  }
};

struct SpaceState {
  LogPoint head{};
  LogPoint folded{};
  LogPoint trimmed{};
  std::int64_t log_bytes = 0;   ///< Of the entries after `folded`.
  std::int64_t kept_bytes = 0;  ///< Of the other entries.
  std::int64_t document_bytes = 0;
  RowSums sums{};
  Place last_place = Place::none;
  /// JSON, or empty.
  std::string turns{};
};
using SpaceStates = std::map<std::string, SpaceState, std::less<>>;

/// Reads a sequence, and the hash in the next column.
LogPoint to_point(const Row& row, int first);

/// The names of all spaces, in order. Throws if that would leave out any that has contents.
std::vector<std::string> list_spaces(Database& database);
/// Posts the reading of a space's row, if it has one. `state` has it after the next flush.
void read_state(Database& database, std::int64_t format, const std::string& space, SpaceState& state);
/// As `Store::last_place`.
Place read_last_place(Database& database, const std::string& space);

/// Posts the locking of the spaces' rows in name order. `locked` has them after the next flush.
void lock_spaces(Database& database, std::span<const std::string> spaces, SpaceStates& locked);
/// Needs the space's lock. It also marks the space as changed, for a `ChangeFeed`.
void save_state(Database& database, const std::string& space, const SpaceState& state);

}  // namespace weft::detail
