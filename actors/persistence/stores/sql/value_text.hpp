#pragma once

// Values as the JSON text that stores keep. Whatever reads text throws `bad_value` if it is malformed.

#include "messages/base/limits.hpp"
#include "messages/data/json_text.hpp"
#include "messages/data/labels.hpp"
#include "messages/data/value.hpp"

#include <string>
#include <string_view>

namespace weft::detail {

/// A label tree takes two levels for each of its document's, and a record adds a few more.
inline constexpr std::size_t max_text_depth = 4 * max_depth;

/// An empty label is `{}`.
void write_label(std::string& out, const LabelSet& label);

/// Reads any JSON, as an export may hold it. Empty text is an absent value.
Value parse_value(std::string_view text);

/// These two check the shape of the value.
LabelSet to_label(const Value& names);
LabelTree to_label_tree(const Value& tree);

[[noreturn]] void throw_malformed(const std::string& why);

}  // namespace weft::detail
