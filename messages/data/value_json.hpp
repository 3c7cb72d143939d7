#pragma once

#include "messages/base/limits.hpp"
#include "messages/data/value.hpp"

#include <weft/options.hpp>

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

namespace weft::detail {

/// Throws `bad_value` for what a document cannot hold, or if containers nest deeper than `room`.
Value to_value(const Json& json, std::size_t room = max_depth);
/// `value` must not be absent.
Json to_json(const Value& value);
std::optional<Json> to_optional_json(const Value& value);

/// How deep the value's containers nest: 0 for a scalar.
std::size_t depth_of(const Value& value);
bool is_utf8(std::string_view text);
/// The text with each byte that is not valid UTF-8 replaced, for a message.
std::string printable(std::string_view text);

}  // namespace weft::detail
