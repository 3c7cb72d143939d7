// A join has two helpers. `#keys` gives each left row's key on the right, and `#users` is an index by that
// key. So a change on the right finds the left rows that it affects, and a change on the left that keeps the
// key stops at the first helper.

#include "messages/data/value_json.hpp"
#include "runtime/tables/indexes.hpp"
#include "runtime/tables/sort_key.hpp"

#include <utility>

namespace weft::detail::tables {
namespace {

struct Join {
  Address left, right, keys, users;
  bool keep_unmatched;

  void operator()(Transaction& run, Value& result) const {
    const TableChanges lefts(run, left);
    const TableChanges rights(run, right);
    const Value right_keys = run.read(keys, Depth::deep, true);
    const Value index = run.read(users, Depth::deep, true);
    const auto join_row = [&](std::string_view key) {
      const Value& row = lefts.now().member(key);
      const Value& right_key = right_keys.member(key);
      const Value& match = right_key.is_string() ? rights.now().member(right_key) : Value::none();
      Value joined;
      if (!row.absent() && (keep_unmatched || !match.absent())) {
        joined = Value::object();
        joined.change("left") = row;
        if (!match.absent()) joined.change("right") = match;
        if (depth_of(joined) >= max_depth)
          throw Error(ErrorCode::bad_value, "the joined row is nested too deep");
      }
      put(result, key, std::move(joined));
    };
    const bool from_nothing = result.size() == 0 && run.previous_result().absent();
    lefts.for_each(
        [&](std::string_view key, const Value& /*before*/, const Value& /*after*/) { join_row(key); });
    if (from_nothing) return;
    rights.for_each([&](std::string_view key, const Value& /*before*/, const Value& /*after*/) {
      const auto [begin, end] = keys_with_prefix(index, index_key(Value::string(key), ""));
      for (std::size_t i = begin; i < end; ++i) join_row(row_key_in(index.key_at(i)));
    });
  }
};

}  // namespace

RelationPtr join(const Definition& view, RelationPtr right, RowFunction right_key, bool keep_unmatched) {
  const RelationPtr keys = map(helper_of(view, "keys", view.source),
                               [right_key = std::move(right_key)](const Json& row, bool checked) {
                                 const Json key = right_key(row, checked);
                                 return key.is_null() ? key : Json(key_text(key));
                               });
  const RelationPtr users = add_index(
      helper_of(view, "users", keys),
      [](const Value& key, bool /*checked*/) { return key.is_string() ? key : Value(); }, Entries::nothing);
  Join mend{view.source->address, right->address, keys->address, users->address, keep_unmatched};
  return add_view(view, std::move(mend), {std::move(right), users});
}

}  // namespace weft::detail::tables
