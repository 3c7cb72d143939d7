#pragma once

#include "actors/persistence/stores/sql/database.hpp"
#include "runtime/store/progress.hpp"

namespace weft::detail {

/// As `compact_store`. Each of its transactions does a slice of the work, so that writers get in between.
void compact(Database& database, Progress& progress);

}  // namespace weft::detail
