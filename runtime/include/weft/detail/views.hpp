#pragma once

// Tables and views with their types taken off. The templates only convert rows to and from JSON, and call
// these.

#include <weft/detail/convert.hpp>
#include <weft/rows.hpp>

#include <cstdint>
#include <functional>
#include <memory>
#include <string>

namespace weft {
class Runtime;
class Tx;
}  // namespace weft

namespace weft::detail::tables {

/// What the copies of a table or a view share. It keeps a view registered, and all that the view is made
/// from.
class Relation;
using RelationPtr = std::shared_ptr<const Relation>;

/// A function of a row. `checked` says that this very row has been converted before.
using RowFunction = std::function<Json(const Json& row, bool checked)>;

/// What a group's rows come to.
struct Aggregate {
  enum class Kind : std::uint8_t { count, integer_sum, real_sum, least, greatest, fold };

  Kind kind;
  /// Gives the array of a row's group and, if the kind needs one, its value.
  RowFunction measure{};
  // For `fold`. With no `remove`, a group is folded anew when it changes.
  Json initial{};
  std::function<Json(const Json& total, const Json& row)> add{};
  std::function<Json(const Json& total, const Json& row)> remove{};
};

/// What each view is given.
struct Definition {
  RelationPtr source;
  Address name;
  ComputeOptions options;
};

RelationPtr open(Runtime& runtime, const Address& address);
const Address& address_of(const Relation& relation);
/// The text of a row's key: a string as it is, and a number or a boolean as in JSON.
std::string key_text(const Json& key);

RelationPtr filter(const Definition& view, RowFunction keep);
RelationPtr map(const Definition& view, RowFunction convert);
RelationPtr group(const Definition& view, Aggregate aggregate);
RelationPtr order(const Definition& view, RowFunction by);
RelationPtr join(const Definition& view, RelationPtr right, RowFunction right_key, bool keep_unmatched);
/// An array of the rows in that range of an index.
RelationPtr slice(const Definition& view, const weft::Range& range);

Page<Json> read_page(Tx& tx, const Relation& rows, const weft::Range& range);
void for_each_row(Tx& tx, const Address& table, const std::function<void(std::string_view, Json)>& visit);

template <class Row>
Row row_from(const Json& json, bool checked) {
  return checked ? json.get<Row>() : from_json<Row>(json);
}

template <class Row, class Function>
RowFunction row_function(Function function) {
  return [function = std::move(function)](const Json& row, bool checked) {
    return as_json(std::invoke(function, row_from<Row>(row, checked)));
  };
}

template <class Row>
Page<Row> typed_page(Page<Json> page, const Address& table) {
  Page<Row> typed{{}, std::move(page.cursor), page.more};
  typed.entries.reserve(page.size());
  for (auto& [key, row] : page.entries) {
    Row converted = from_json<Row>(std::move(row), table.key(key));
    typed.entries.push_back({std::move(key), std::move(converted)});
  }
  return typed;
}

template <class Function, class Row>
using ResultOf = std::remove_cvref_t<std::invoke_result_t<const Function&, const Row&>>;

}  // namespace weft::detail::tables
