#pragma once

#include "actors/persistence/store.hpp"
#include "actors/persistence/stores/open_store.hpp"
#include "actors/persistence/stores/sql/database.hpp"

#include <memory>

namespace weft::detail {

/// Starts a session on a database whose tables are open, and migrates them first if they are old.
std::unique_ptr<Store> open_sql_store(std::unique_ptr<Database> database, const StoreSettings& settings);

}  // namespace weft::detail
