#pragma once

// What reading a table gives: pages of rows, and the rows that have changed. <weft/table.hpp> has the tables.

#include <weft/cell.hpp>

#include <nlohmann/json.hpp>

#include <cstddef>
#include <limits>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace weft {

template <class Row>
class Table;
template <class Row>
class Index;
template <class Key, class T>
class Family;
template <class T>
class Member;

/// A stretch of an index, or of a table in order of key. Bounds that are left out do not apply.
struct Range {
  std::optional<Json> equal{};  ///< Only the rows that are ordered by this value,
  std::optional<Json> from{};   ///< by this or a greater one,
  std::optional<Json> below{};  ///< or by a lesser one.
  /// The `cursor` of the page before.
  std::string after{};
  std::size_t limit = std::numeric_limits<std::size_t>::max();
  /// From the greatest to the least.
  bool descending = false;
};

template <class Row>
struct Page {
  struct Entry {
    std::string key;
    Row row;
  };

  std::vector<Entry> entries;
  /// For `Range::after`. It stays good whatever rows come and go.
  std::string cursor;
  /// Whether the limit has left rows out.
  bool more = false;

  [[nodiscard]] auto begin() const { return entries.begin(); }
  [[nodiscard]] auto end() const { return entries.end(); }
  [[nodiscard]] std::size_t size() const { return entries.size(); }
};

/// A row that has been added, changed or erased.
template <class Row>
struct Change {
  std::string key;
  std::optional<Row> before;
  std::optional<Row> after;
};

namespace detail {

/// The type of the members of an object.
template <class Object>
struct MemberOf {
  using Type = Json;
};
template <class Object>
  requires requires { typename Object::mapped_type; }
struct MemberOf<Object> {
  using Type = typename Object::mapped_type;
};

}  // namespace detail
}  // namespace weft
