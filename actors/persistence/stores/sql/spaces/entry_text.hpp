#pragma once

#include "actors/persistence/store.hpp"
#include "actors/persistence/stores/sql/spaces/name_maker.hpp"

#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace weft::detail {

/// A log entry as JSON: a list of commits, each a list of `[VERB, ID, USER, POINTER, LABEL, VALUE?]`.
std::string entry_text(std::span<const LoggedOperation> operations);
/// Throws an `Error` if the text is not an entry.
std::vector<LoggedOperation> parse_entry(NameMaker& names, std::string_view entry);

}  // namespace weft::detail
