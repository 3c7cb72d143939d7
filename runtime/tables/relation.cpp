// What all views share, and the two that work row by row: `filter` and `map`.

#include "runtime/tables/relation.hpp"

#include "actors/runner/replica/hooks.hpp"
#include "messages/data/json_text.hpp"
#include "messages/data/value_json.hpp"

#include <weft/tx.hpp>

#include <cmath>
#include <utility>

namespace weft {
namespace detail::tables {
namespace {

void check_table(const Value& value, const Address& table) {
  if (!value.absent() && !value.is_object()) throw_wrong_type(table, "a table is an object");
}

}  // namespace

RelationPtr open(Runtime& runtime, const Address& address) {
  return std::make_shared<const Relation>(Relation{signals::detail::Context(runtime), address});
}

const Address& address_of(const Relation& relation) { return relation.address; }

std::string key_text(const Value& key) {
  if (key.is_string()) return std::string(key.as_string());
  if (key.is_container() || key.kind() == Value::Kind::null)
    throw Error(ErrorCode::wrong_type, "a key is a string, a number or a boolean, and not " + to_text(key));
  // 1 and 1.0 are one value.
  if (key.kind() == Value::Kind::real && fits<std::int64_t>(Json(key.as_real())))
    return std::to_string(static_cast<std::int64_t>(key.as_real()));
  return key.kind() == Value::Kind::integer ? std::to_string(key.as_integer()) : to_text(key);
}

std::string key_text(const Json& key) { return key_text(to_value(key)); }

Value to_row(const Json& json) { return to_value(json, max_depth - 1); }

void put(Value& object, std::string_view key, Value value) {
  if (value.absent()) {
    object.erase(key);
  } else if (object.member(key) != value) {
    object.change(key) = std::move(value);
  }
}

RelationPtr add_view(const Definition& view, Mend mend, std::vector<RelationPtr> others,
                     Relation::Layout layout) {
  const signals::detail::Context& context = view.source->context;
  others.push_back(view.source);
  for (const RelationPtr& input : others) {
    if (input->context != context)
      throw Error(ErrorCode::bad_argument, input->address.str() + " belongs to another runtime",
                  {view.name.str()});
  }
  auto body = signals::detail::body_of([mend = std::move(mend)](Transaction& transaction) {
    Value result = transaction.previous_result();
    if (result.absent()) result = Value::object();
    mend(transaction, result);
    transaction.set_result(std::move(result));
  });
  Handle node(context.add(computation_call(view.name, std::move(body), view.options),
                          signals::detail::Owner::mainline()));
  return std::make_shared<const Relation>(
      Relation{context, view.name, layout, std::move(others), std::move(node)});
}

Definition helper_of(const Definition& view, std::string_view role, RelationPtr source) {
  check_whole(view.name, "a view");
  const DocumentName name(view.name.space(), view.name.id() + "#" + std::string(role), view.name.scope());
  return {std::move(source), AddressParts::join(name), {.fingerprint = view.options.fingerprint}};
}

TableChanges::TableChanges(Transaction& transaction, Address table)
    : table_(std::move(table)), versions_(transaction.then_and_now(table_)) {
  check_table(now(), table_);
}

void TableChanges::for_each(const Visit& visit) const {
  Value::for_each_difference(versions_.first, now(),
                             [&](std::string_view key, const Value& before, const Value& after) {
                               try {
                                 visit(key, before, after);
                               } catch (const std::exception&) {
                                 blame_row(table_, key);
                               }
                               return true;
                             });
}

void blame_row(const Address& table, std::string_view key) {
  const Error cause = error_from(std::current_exception(), {});
  const std::string row = table.key(key).str();
  // A conversion names the part at fault, below a stand-in for the row.
  const std::string stand_in = unplaced().str();
  if (cause.code() == ErrorCode::wrong_type && cause.address().starts_with(stand_in)) {
    const std::string part = row + cause.address().substr(stand_in.size());
    std::string message = cause.message();
    if (const std::size_t at = message.rfind(" " + cause.address() + " is not"); at != std::string::npos)
      message.replace(at + 1, cause.address().size(), part);
    throw Error(cause.code(), message, {.address = part});
  }
  throw Error(cause.code(), "at the row " + row + ": " + cause.message(),
              {.address = row, .hint = cause.hint()});
}

RelationPtr filter(const Definition& view, RowFunction keep) {
  return add_view(view, [table = view.source->address, keep = std::move(keep)](Transaction& run,
                                                                               Value& result) {
    TableChanges(run, table).for_each([&](std::string_view key, const Value& /*before*/, const Value& after) {
      put(result, key, !after.absent() && keep(to_json(after), false) == true ? after : Value());
    });
  });
}

RelationPtr map(const Definition& view, RowFunction convert) {
  return add_view(view, [table = view.source->address, convert = std::move(convert)](Transaction& run,
                                                                                     Value& result) {
    TableChanges(run, table).for_each([&](std::string_view key, const Value& /*before*/, const Value& after) {
      put(result, key, after.absent() ? after : to_row(convert(to_json(after), false)));
    });
  });
}

void for_each_row(Tx& tx, const Address& table, const std::function<void(std::string_view, Json)>& visit) {
  const Value rows = TxAccess::transaction(tx).read(table, Depth::deep, true);
  check_table(rows, table);
  Value::for_each_difference({}, rows, [&](std::string_view key, const Value& /*before*/, const Value& row) {
    visit(key, to_json(row));
    return true;
  });
}

}  // namespace detail::tables

std::vector<Change<Json>> Tx::changes(const Address& address) {
  std::vector<Change<Json>> found;
  detail::tables::TableChanges(transaction_, address)
      .for_each([&](std::string_view key, const detail::Value& before, const detail::Value& after) {
        found.push_back(
            {std::string(key), detail::to_optional_json(before), detail::to_optional_json(after)});
      });
  return found;
}

std::optional<Json> Tx::previous_json() { return detail::to_optional_json(transaction_.previous_result()); }

}  // namespace weft
