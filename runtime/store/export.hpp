#pragma once

#include "actors/persistence/stores/database.hpp"

#include <weft/store.hpp>

#include <cstdint>
#include <functional>
#include <string>

namespace weft::detail {

inline constexpr std::int64_t export_format = 1;

/// Every user's documents of a space, in order of id and user.
SpaceImage sorted_space(Database& database, const std::string& space);

/// Passes each line of the export to `emit`, and counts the records. It needs an open transaction.
StoreSummary write_export(Database& database, const std::function<void(const std::string&)>& emit);

}  // namespace weft::detail
