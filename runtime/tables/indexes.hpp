#pragma once

#include "runtime/tables/relation.hpp"

namespace weft::detail::tables {

/// Gives the value that a row is ordered by, or an absent one to leave the row out. `checked` is as in
/// `RowFunction`.
using OrderOf = std::function<Value(const Value& row, bool checked)>;

/// What an index holds under each key.
enum class Entries : std::uint8_t { rows, orders, nothing };

RelationPtr add_index(const Definition& view, OrderOf order_of, Entries entries);

}  // namespace weft::detail::tables
