#pragma once

// Values as the JSON text that stores keep. Whatever reads text throws `bad_value` if it is malformed.

#include "messages/data/json_text.hpp"
#include "messages/data/labels.hpp"
#include "messages/data/value.hpp"

#include <string>
#include <string_view>

namespace weft::detail {

/// An empty label is `{}`.
void write_label(std::string& out, const LabelSet& label);

/// Empty text is an absent value.
Value parse_value(std::string_view text);

/// These two check the shape of the value.
LabelSet to_label(const Value& names);
LabelTree to_label_tree(const Value& tree);

[[noreturn]] void throw_malformed(const std::string& why);

}  // namespace weft::detail
