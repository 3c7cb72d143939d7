#pragma once

#include "actors/persistence/stores/sql/database.hpp"

#include <memory>
#include <string>

namespace weft::detail {

/// Nothing is written to the file before the first transaction that may write.
std::unique_ptr<Database> open_sqlite(const std::string& path, IfMissing if_missing);

}  // namespace weft::detail
