#pragma once

// Tables, and live queries over them. docs/tables.md is the guide.

#include <weft/aggregates.hpp>  // IWYU pragma: export
#include <weft/detail/views.hpp>
#include <weft/rows.hpp>  // IWYU pragma: export
#include <weft/runtime.hpp>

#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace weft {

/// A row of a join. In a left join, `Right` is a `std::optional`.
template <class Left, class Right>
struct Joined {
  Left left;
  Right right;

  bool operator==(const Joined&) const = default;
};

template <class Left, class Right>
void to_json(Json& json, const Joined<Left, Right>& row) {
  json = Json::object({{"left", row.left}, {"right", row.right}});
}
template <class Left, class Right>
void from_json(const Json& json, Joined<Left, Right>& row) {
  json.at("left").get_to(row.left);
  json.at("right").get_to(row.right);
}
template <class Left, class Right>
void to_json(Json& json, const Joined<Left, std::optional<Right>>& row) {
  json = Json::object({{"left", row.left}});
  if (row.right) json["right"] = *row.right;
}
template <class Left, class Right>
void from_json(const Json& json, Joined<Left, std::optional<Right>>& row) {
  json.at("left").get_to(row.left);
  row.right = json.contains("right") ? std::optional<Right>(std::in_place, json.at("right").get<Right>())
                                     : std::nullopt;
}

/// The cell of a table or a view. Copies are cheap, any thread may use them, and a view stays registered
/// while a copy of it, or of a view that is made from it, is left.
template <class T>
class View : public Cell<T> {
 public:
  explicit View(detail::tables::RelationPtr relation)
      : Cell<T>(detail::tables::address_of(*relation)), relation_(std::move(relation)) {}

  /// For weft's own use.
  [[nodiscard]] const detail::tables::RelationPtr& relation() const { return relation_; }

 private:
  detail::tables::RelationPtr relation_;
};

/// A table's rows in the order of some value. Null comes first, and then booleans, numbers, strings by their
/// bytes, and arrays, so that a `std::tuple` orders by several values. Ties go by key. Read it with
/// `Tx::range`.
template <class Row>
class Index : public View<Json> {
 public:
  Index(detail::tables::RelationPtr relation, Address table)
      : View(std::move(relation)), table_(std::move(table)) {}

  /// The rows with the `count` greatest values, greatest first.
  [[nodiscard]] View<std::vector<Row>> top(const Address& name, std::size_t count,
                                           ComputeOptions options = {}) const {
    return slice(name, {.limit = count, .descending = true}, std::move(options));
  }
  /// The rows of any range.
  [[nodiscard]] View<std::vector<Row>> slice(const Address& name, const Range& range,
                                             ComputeOptions options = {}) const {
    return View<std::vector<Row>>(detail::tables::slice({relation(), name, std::move(options)}, range));
  }

 private:
  friend class Tx;
  Page<Row> page(Tx& tx, const Range& range) const {
    return detail::tables::typed_page<Row>(detail::tables::read_page(tx, *relation(), range), table_);
  }

  Address table_;
};

/// An object with a row for each key: either a document that is written, or a view. An absent one is empty.
///
/// Each view is a computation whose output is `name`, and a change costs only the rows that it affects. Its
/// functions are called on the runner, must depend on the row alone, and may be pointers to members. If one
/// throws, or a row does not convert, the view fails with that row's address until the row is mended. With a
/// `fingerprint` in its options, a view resumes after a restart.
template <class Row>
class Table : public View<std::map<std::string, Row>> {
  using Base = View<std::map<std::string, Row>>;
  template <class Function>
  using ResultOf = detail::tables::ResultOf<Function, Row>;

 public:
  Table(Runtime& runtime, const Address& address) : Base(detail::tables::open(runtime, address)) {}
  explicit Table(detail::tables::RelationPtr relation) : Base(std::move(relation)) {}

  /// The cell of one row. A key is a string, or a number, a boolean or an enum, which stands for its text.
  template <class Key>
  [[nodiscard]] Cell<Row> row(const Key& key) const {
    return this->template key<Row>(detail::tables::key_text(Json(key)));
  }
  /// Reads the whole table, and calls `visit(key, row)` for one row at a time, in order of key.
  template <class Visit>
  void for_each(Tx& tx, Visit visit) const {
    detail::tables::for_each_row(tx, this->address(), [&](std::string_view key, Json json) {
      visit(key, detail::from_json<Row>(std::move(json), this->address().key(key)));
    });
  }

  /// The rows that `keep` is true of.
  template <class Keep>
  [[nodiscard]] Table filter(const Address& name, Keep keep, ComputeOptions options = {}) const {
    const auto test = [keep = std::move(keep)](const Row& row) {
      return static_cast<bool>(std::invoke(keep, row));
    };
    return Table(detail::tables::filter(define(name, options), detail::tables::row_function<Row>(test)));
  }
  /// What `convert` gives for each row, under the same key.
  template <class Convert>
  [[nodiscard]] Table<ResultOf<Convert>> map(const Address& name, Convert convert,
                                             ComputeOptions options = {}) const {
    return Table<ResultOf<Convert>>(
        detail::tables::map(define(name, options), detail::tables::row_function<Row>(std::move(convert))));
  }
  /// A row for each key that `by` gives, which holds the `count`, `sum`, `min`, `max` or `fold` of its rows.
  template <class By, class Aggregate, class Result = typename Aggregate::template Result<Row>>
  [[nodiscard]] Table<Result> group_by(const Address& name, By by, const Aggregate& aggregate,
                                       ComputeOptions options = {}) const {
    return Table<Result>(
        detail::tables::group(define(name, options), aggregate.template bind<Row>(std::move(by))));
  }
  template <class By>
  [[nodiscard]] Index<Row> order_by(const Address& name, By by, ComputeOptions options = {}) const {
    return {detail::tables::order(define(name, options), detail::tables::row_function<Row>(std::move(by))),
            this->address()};
  }
  /// Each row with the row of `right` whose key `right_key` gives, if there is one. Null matches no row.
  template <class Right, class RightKey>
  [[nodiscard]] Table<Joined<Row, Right>> join(const Address& name, const Table<Right>& right,
                                               RightKey right_key, ComputeOptions options = {}) const {
    return Table<Joined<Row, Right>>(
        detail::tables::join(define(name, options), right.relation(),
                             detail::tables::row_function<Row>(std::move(right_key)), false));
  }
  /// The same, but a row that has no match stays.
  template <class Right, class RightKey>
  [[nodiscard]] Table<Joined<Row, std::optional<Right>>> left_join(const Address& name,
                                                                   const Table<Right>& right,
                                                                   RightKey right_key,
                                                                   ComputeOptions options = {}) const {
    return Table<Joined<Row, std::optional<Right>>>(
        detail::tables::join(define(name, options), right.relation(),
                             detail::tables::row_function<Row>(std::move(right_key)), true));
  }

 private:
  friend class Tx;
  Page<Row> page(Tx& tx, const Range& range) const {
    return detail::tables::typed_page<Row>(detail::tables::read_page(tx, *this->relation(), range),
                                           this->address());
  }
  detail::tables::Definition define(const Address& name, ComputeOptions& options) const {
    return {this->relation(), name, std::move(options)};
  }
};

}  // namespace weft
