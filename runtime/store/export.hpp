#pragma once

#include "actors/persistence/stores/sql/database.hpp"
#include "runtime/store/progress.hpp"

#include <weft/store.hpp>

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>

namespace weft::detail {

inline constexpr std::int64_t export_format = 2;

/// Returns the text, after checking that it has the form of a `Digest`.
std::string to_digest(std::string_view text);

/// Passes each line of the export to `emit`, and counts the records. It needs an open transaction.
StoreSummary write_export(Database& database, const std::function<void(const std::string&)>& emit,
                          Progress& progress);

}  // namespace weft::detail
