#include "runtime/store/compaction.hpp"

#include "actors/persistence/stores/sql/migration.hpp"
#include "actors/persistence/stores/sql/spaces/upkeep.hpp"
#include "actors/persistence/stores/sql/tables.hpp"

#include <algorithm>
#include <limits>

namespace weft::detail {
namespace {

/// How many documents have their patches merged in one transaction.
constexpr std::size_t merges_at_once = 64;

/// Has `change` work on the locked space, and commits if it says that it did anything.
bool change_space(Database& database, const std::string& space,
                  const std::function<bool(SpaceState&)>& change) {
  SpaceStates locked;
  database.begin(Database::Access::write);
  lock_spaces(database, {&space, 1}, locked);
  // This throws if a later release has migrated the store meanwhile.
  read_header(database);
  if (!change(locked[space])) {
    database.rollback();
    return false;
  }
  save_state(database, space, locked[space]);
  database.commit();
  return true;
}

void compact_space(Database& database, const std::string& space) {
  // Writers may go on adding to the log, so this stops at what was there at first.
  SpaceState first;
  read_state(database, store_format, space, first);
  database.flush();
  const auto slice = [&](SpaceState& state) {
    return state.trimmed.sequence < first.head.sequence && compact_slice(database, space, state);
  };
  for (bool more = first.trimmed != first.head; more;) more = change_space(database, space, slice);

  const std::vector<DocumentName> patched = list_patched(database, space);
  for (std::span rest(patched); !rest.empty();) {
    const std::span some = rest.first(std::min(rest.size(), merges_at_once));
    rest = rest.subspan(some.size());
    change_space(database, space, [&](SpaceState& state) {
      merge_patches(database, space, state, some);
      return true;
    });
  }
}

}  // namespace

void compact(Database& database, Progress& progress) {
  progress.begin("folding spaces");
  migrate(database);
  for (const std::string& space : list_spaces(database)) {
    compact_space(database, space);
    progress.step();
  }
  progress.begin("deleting expired receipts");
  database.begin(Database::Access::write);
  delete_expired(database, read_header(database).now, std::numeric_limits<std::int64_t>::max());
  database.commit();
  progress.begin("giving room back");
  database.vacuum();
}

}  // namespace weft::detail
