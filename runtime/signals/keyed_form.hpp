#pragma once

// How an array with keys is kept in a document: {"$keys": [KEY...], "$items": {KEY: ITEM}, "$next": COUNTER}.
// An item's address then never changes, so moving or removing others does not touch its readers.

#include "runtime/signals/source.hpp"

#include <cstdint>
#include <string>
#include <string_view>

namespace weft::signals::detail {

inline constexpr std::string_view keys_member = "$keys";
inline constexpr std::string_view items_member = "$items";
inline constexpr std::string_view counter_member = "$next";

struct ItemRules {
  Keying keying{};
  Rules rules{};

  /// The key of a new item. It advances `counter` if it uses it.
  [[nodiscard]] std::string key_for(const Value& item, std::int64_t& counter) const;
};

/// The keyed form of `array`, whose items are matched to those of the form `before`. `list` is for errors.
Value to_keyed(const Value& array, const Value& before, const ItemRules& rules, const Address& list);
Value to_array(const Value& keys, const Value& items);

/// The form of a Store's value: each array that only objects lie above is keyed.
Value to_store_form(const Value& value, const Value& before, const Address& store);
Value from_store_form(const Value& form);

[[noreturn]] void refuse_duplicate(const Address& list, std::string_view key);
void check_field_name(const Address& store, std::string_view name);

}  // namespace weft::signals::detail
