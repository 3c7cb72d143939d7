#pragma once

#include "actors/persistence/store.hpp"
#include "actors/persistence/stores/sql/database.hpp"

#include <chrono>
#include <memory>

namespace weft::detail {

/// Starts a session on a database whose tables are open, and migrates them first if they are old.
std::unique_ptr<Store> open_sql_store(std::unique_ptr<Database> database,
                                      std::chrono::seconds receipt_lifetime);

}  // namespace weft::detail
