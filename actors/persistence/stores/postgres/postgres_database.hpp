#pragma once

#include "actors/persistence/stores/sql/database.hpp"

#include <memory>
#include <string>

namespace weft::detail {

/// It connects at the first call, and again at the first call after a failure.
std::unique_ptr<Database> open_postgres(const std::string& url, Intent intent);

}  // namespace weft::detail
