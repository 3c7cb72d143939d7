#pragma once

// Writes values as JSON text, for stores, traces and messages alike.

#include "messages/data/value.hpp"

#include <string>
#include <string_view>

namespace weft::detail {

void write_string(std::string& out, std::string_view text);
/// Every number reads back with its kind and its bits. An absent value writes nothing.
void write_value(std::string& out, const Value& value);
/// Empty for an absent value.
std::string to_text(const Value& value);

}  // namespace weft::detail
