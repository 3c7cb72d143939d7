#pragma once

#include "runtime/signals/context.hpp"

#include <weft/detail/views.hpp>

#include <functional>
#include <string_view>
#include <vector>

namespace weft::detail::tables {

class Relation {
 public:
  /// Whether the keys of its object are rows' keys, or begin with a sort key.
  enum class Layout : std::uint8_t { table, index };

  signals::detail::Context context;
  Address address;
  Layout layout = Layout::table;
  /// What it is computed from. A table that is written has neither this nor a node.
  std::vector<RelationPtr> inputs{};
  Handle node{};
};

/// Brings a view's last result up to date with what has changed in its inputs. The result starts as an empty
/// object.
using Mend = std::function<void(Transaction&, Value& result)>;

/// Registers a view. It keeps `view.source`, and `others`.
RelationPtr add_view(const Definition& view, Mend mend, std::vector<RelationPtr> others = {},
                     Relation::Layout layout = Relation::Layout::table);
/// The definition of a view that another is worked out by, such as `totals#sums`.
Definition helper_of(const Definition& view, std::string_view role, RelationPtr source);

/// What a table held at the view's last run, and what it holds now.
class TableChanges {
 public:
  /// Throws `wrong_type` if it is neither an object nor absent.
  TableChanges(Transaction& transaction, Address table);

  [[nodiscard]] const Value& now() const { return versions_.second; }
  using Visit = std::function<void(std::string_view key, const Value& before, const Value& after)>;
  /// What `visit` throws is thrown again with the row's address.
  void for_each(const Visit& visit) const;

 private:
  Address table_;
  std::pair<Value, Value> versions_;
};

/// Throws the exception that is being handled as an `Error` about that row.
[[noreturn]] void blame_row(const Address& table, std::string_view key);
/// Sets a member, or erases it if the value is absent. An equal value changes nothing.
void put(Value& object, std::string_view key, Value value);
/// What a row may hold, since the view's own object is one level.
Value to_row(const Json& json);
std::string key_text(const Value& key);

}  // namespace weft::detail::tables
