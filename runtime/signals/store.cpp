#include "runtime/signals/computed.hpp"
#include "runtime/signals/items.hpp"

namespace weft::signals::detail {
namespace {

Value object_form(const Value& value, const Value& before, const Address& store) {
  if (value.is_object()) return to_store_form(value, before, store);
  throw Error(ErrorCode::wrong_type, store.str() + " is no object, so it cannot be a Store",
              {.address = store.str()});
}

/// A Store, or a field of one at any depth.
class Field final : public Place<Source> {
 public:
  using Place::Place;

  Value read(Reader reader) override {
    return from_store_form(root()->look(reader, address(), Depth::deep, true));
  }
  void write(Transaction& transaction, Value value) override {
    const auto form = address() == root()->address() ? object_form : to_store_form;
    root()->put(transaction, address(), form(value, peek(transaction), address()));
  }

  Value peek(Transaction& transaction) { return root()->look(transaction, address(), Depth::deep, false); }
  [[nodiscard]] std::shared_ptr<Field> field(std::string_view name) const {
    check_field_name(address(), name);
    return std::make_shared<Field>(root(), address().key(name));
  }
};

Field& store_of(Source& source) { return static_cast<Field&>(source); }

}  // namespace

SourcePtr make_store(Runtime& runtime, const Json& initial, Settings settings) {
  const auto root =
      std::make_shared<Variable>(Context(runtime), "store", std::move(settings), Variable::Writer::anyone);
  Value form = object_form(value_for(root->address(), initial), {}, root->address());
  root->sow(std::move(form));
  return kept_by_maker(std::make_shared<Field>(root, root->address()));
}

SourcePtr derive_store(const SourcePtr& origin) {
  const auto root =
      reshape(origin, "store", [at = origin->address()](const Value& value, const Value& before) {
        return object_form(value, before, at);
      });
  return kept_by_maker(std::make_shared<Field>(root, root->address()));
}

SourcePtr field_of(Source& store, std::string_view name) { return store_of(store).field(name); }

SourcePtr list_in(Source& store, std::string_view name) {
  return list_at(store_of(store).root(), store_of(store).field(name)->address());
}

std::vector<std::string> field_names(Source& store) {
  const Value object = store.context().ask([&](Reader reader) {
    return store_of(store).root()->look(reader, store.address(), Depth::shallow, true);
  });
  std::vector<std::string> names;
  if (!object.is_object() || !object.member(keys_member).absent()) return names;
  names.reserve(object.size());
  for (std::size_t i = 0; i < object.size(); ++i) names.emplace_back(object.key_at(i));
  return names;
}

void add_field(Source& store, std::string_view name, const Json& value) {
  const std::shared_ptr<Field> field = store_of(store).field(name);
  store.context().change("add", [field, at = store.address(), key = std::string(name),
                                 added = value_for(field->address(), value)](Transaction& transaction) {
    if (!field->peek(transaction).absent()) refuse_duplicate(at, key);
    field->write(transaction, added);
  });
}

void remove_field(Source& store, std::string_view name) {
  store.context().change("remove", [field = store_of(store).field(name)](Transaction& transaction) {
    if (!field->peek(transaction).absent()) field->root()->put(transaction, field->address(), {});
  });
}

}  // namespace weft::signals::detail
