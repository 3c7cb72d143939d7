// A grouped view reads a helper, which has all that it takes to carry on after a change.
//
// If a row can be taken out of a total again, the helper `#tallies` has `[count, total]` for each group.
// Otherwise the helper `#members` is an index by `[group, value]`, and the view looks at the stretch of each
// group that has changed.

#include "messages/data/value_json.hpp"
#include "runtime/tables/exact_sum.hpp"
#include "runtime/tables/indexes.hpp"
#include "runtime/tables/sort_key.hpp"

#include <set>
#include <utility>

namespace weft::detail::tables {
namespace {

using AggregateKind = Aggregate::Kind;
using AggregatePtr = std::shared_ptr<const Aggregate>;

Value array_of(Value first, Value second) {
  Value array = Value::array();
  array.push(std::move(first));
  array.push(std::move(second));
  return array;
}

/// Adds a row to its group's tally, or with a `sign` of -1 takes it out.
void tally(const Aggregate& aggregate, Value& tallies, const Value& row, int sign) {
  const Json json = to_json(row);
  const Json measured = aggregate.measure(json, sign < 0);
  const std::string group = key_text(measured[0]);
  const Value& held = tallies.member(group);
  const std::int64_t count = (held.absent() ? 0 : held.at(0).as_integer()) + sign;
  if (count == 0) return tallies.erase(group);
  const Value& total = held.absent() ? held : held.at(1);
  Value next = Value::null();
  if (aggregate.kind == AggregateKind::integer_sum) next = add_integer(total, to_value(measured[1]), sign);
  if (aggregate.kind == AggregateKind::real_sum) next = add_real(total, to_value(measured[1]), sign);
  if (aggregate.kind == AggregateKind::fold) {
    const auto& step = sign > 0 ? aggregate.add : aggregate.remove;
    next = to_value(step(total.absent() ? aggregate.initial : to_json(total), json), max_depth - 2);
  }
  tallies.change(group) = array_of(Value::integer(count), std::move(next));
}

Value total_of(AggregateKind kind, const Value& tally) {
  if (kind == AggregateKind::count) return tally.at(0);
  if (kind == AggregateKind::integer_sum) return integer_total(tally.at(1));
  return kind == AggregateKind::real_sum ? real_total(tally.at(1)) : tally.at(1);
}

RelationPtr group_by_tallies(const Definition& view, const AggregatePtr& aggregate) {
  const RelationPtr tallies = add_view(helper_of(view, "tallies", view.source), [table = view.source->address,
                                                                                 aggregate](Transaction& run,
                                                                                            Value& all) {
    TableChanges(run, table).for_each([&](std::string_view /*key*/, const Value& before, const Value& after) {
      if (!before.absent()) tally(*aggregate, all, before, -1);
      if (!after.absent()) tally(*aggregate, all, after, 1);
    });
  });
  return add_view({tallies, view.name, view.options}, [from = tallies->address, kind = aggregate->kind](
                                                          Transaction& run, Value& totals) {
    TableChanges(run, from).for_each([&](std::string_view group, const Value&, const Value& after) {
      put(totals, group, after.absent() ? after : total_of(kind, after));
    });
  });
}

/// Works out one group from its stretch of `members`.
Value reduce(const Aggregate& aggregate, const Value& members, const std::string& group, const Value& rows,
             const Address& table) {
  const auto [begin, end] = keys_with_prefix(members, array_prefix(Value::string(group)));
  if (begin == end) return {};
  if (aggregate.kind != AggregateKind::fold)
    return members.at(aggregate.kind == AggregateKind::least ? begin : end - 1).at(1);
  Json total = aggregate.initial;
  for (std::size_t i = begin; i < end; ++i) {
    const std::string_view key = row_key_in(members.key_at(i));
    try {
      total = aggregate.add(total, to_json(rows.member(key)));
    } catch (const std::exception&) {
      blame_row(table, key);
    }
  }
  return to_row(total);
}

RelationPtr group_by_members(const Definition& view, const AggregatePtr& aggregate) {
  const auto order_of = [aggregate](const Value& row, bool checked) {
    const Json measured = aggregate->measure(to_json(row), checked);
    return array_of(Value::string(key_text(measured[0])),
                    measured.size() > 1 ? to_value(measured[1], max_depth - 2) : Value::null());
  };
  const RelationPtr members = add_index(helper_of(view, "members", view.source), order_of, Entries::orders);
  auto mend = [table = view.source->address, index = members->address, aggregate, order_of](Transaction& run,
                                                                                            Value& totals) {
    std::set<std::string, std::less<>> changed;
    const TableChanges entries(run, index);
    entries.for_each([&](std::string_view /*key*/, const Value& before, const Value& after) {
      changed.emplace((after.absent() ? before : after).at(0).as_string());
    });
    Value rows;
    if (aggregate->kind == AggregateKind::fold) {
      // A row that stays in its group leaves the index as it is.
      const TableChanges source(run, table);
      rows = source.now();
      source.for_each([&](std::string_view /*key*/, const Value& before, const Value& after) {
        if (!before.absent() && !after.absent()) changed.emplace(order_of(after, true).at(0).as_string());
      });
    }
    for (const std::string& group : changed)
      put(totals, group, reduce(*aggregate, entries.now(), group, rows, table));
  };
  return add_view(view, std::move(mend), {members});
}

}  // namespace

RelationPtr group(const Definition& view, Aggregate aggregate) {
  const bool reversible = aggregate.kind < AggregateKind::least || aggregate.remove;
  const auto shared = std::make_shared<const Aggregate>(std::move(aggregate));
  return reversible ? group_by_tallies(view, shared) : group_by_members(view, shared);
}

}  // namespace weft::detail::tables
