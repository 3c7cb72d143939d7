#pragma once

// An index is an object, so its keys are text. Each is the *sort key* of a row's value, then `sort_key_end`,
// and then the row's own key. Sort keys compare as text just as their values do. They are stored, so their
// form must not change.

#include "messages/data/value.hpp"

#include <string>
#include <string_view>

namespace weft::detail::tables {

/// No sort key holds this character, and it is below all that they do hold.
inline constexpr char sort_key_end = '\x01';

/// Throws `wrong_type` for an object, which has no order.
std::string sort_key(const Value& value);
/// What the sort key of each array that begins with this value begins with.
std::string array_prefix(const Value& first);

inline std::string index_key(const Value& value, std::string_view row_key) {
  return (sort_key(value) + sort_key_end).append(row_key);
}
inline std::string_view row_key_in(std::string_view index_key) {
  return index_key.substr(index_key.find(sort_key_end) + 1);
}

/// The positions of an object's keys that begin with `prefix`: the first, and one past the last.
std::pair<std::size_t, std::size_t> keys_with_prefix(const Value& object, const std::string& prefix);

}  // namespace weft::detail::tables
