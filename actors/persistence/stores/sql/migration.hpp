#pragma once

// Brings a store of an earlier format up to this release's.

#include "actors/persistence/stores/sql/database.hpp"

namespace weft::detail {

/// Migrates the store in a transaction of its own, unless it has this release's format already.
void migrate(Database& database);
/// The same, as part of an open `exclusive` transaction.
void migrate_in_transaction(Database& database);

}  // namespace weft::detail
