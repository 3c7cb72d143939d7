#pragma once

// Values as the JSON text that stores keep. Whatever reads text throws `bad_value` if it is malformed.

#include "messages/data/labels.hpp"
#include "messages/data/value.hpp"

#include <string>
#include <string_view>

namespace weft::detail {

void write_string(std::string& out, std::string_view text);
/// Every number comes back with its kind and its bits. An absent value writes nothing.
void write_value(std::string& out, const Value& value);
/// An empty label is `{}`.
void write_label(std::string& out, const LabelSet& label);

std::string to_text(const Value& value);
/// Empty text is an absent value.
Value parse_value(std::string_view text);

/// These two check the shape of the value.
LabelSet to_label(const Value& names);
LabelTree to_label_tree(const Value& tree);

[[noreturn]] void throw_malformed(const std::string& why);

}  // namespace weft::detail
