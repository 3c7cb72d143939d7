#include "runtime/signals/keyed_form.hpp"

#include "messages/data/link.hpp"
#include "messages/data/value_json.hpp"

#include <nlohmann/json.hpp>

namespace weft::signals::detail {
namespace {

bool is_keyed(const Value& value) { return value.member(keys_member).is_array(); }

}  // namespace

std::string ItemRules::key_for(const Value& item, std::int64_t& counter) const {
  std::string key = keying.key ? keying.key(to_json(item)) : keying.prefix + std::to_string(counter++);
  if (!is_utf8(key)) throw Error(ErrorCode::bad_value, "the key '" + printable(key) + "' is not valid UTF-8");
  return key;
}

Value to_keyed(const Value& array, const Value& before, const ItemRules& rules, const Address& list) {
  if (!array.is_array())
    throw Error(ErrorCode::wrong_type, list.str() + " takes only an array", {.address = list.str()});
  const Value& old_keys = before.member(keys_member);
  const Value& old_items = before.member(items_member);
  std::int64_t counter = before.member(counter_member).as_integer();
  Value keys = Value::array();
  Value items = Value::object();
  for (std::size_t i = 0; i < array.size(); ++i) {
    const Value& given = array.at(i);
    check_guard(rules.rules, list, given);
    const bool by_position = !rules.keying.key && i < old_keys.size();
    Value key = by_position ? old_keys.at(i) : Value::string(rules.key_for(given, counter));
    const Value& held = old_items.member(key);
    Value item = coarsen(rules.rules, held, given);
    if (by_position && !rules.keying.prefix.empty() && item != held)
      key = Value::string(rules.key_for(given, counter));
    if (!items.member(key).absent()) refuse_duplicate(list, key.as_string());
    items.change(key) = std::move(item);
    keys.push(std::move(key));
  }
  Value form = Value::object();
  form.change(keys_member) = std::move(keys);
  form.change(items_member) = std::move(items);
  form.change(counter_member) = Value::integer(counter);
  return form;
}

Value to_array(const Value& keys, const Value& items) {
  Value array = Value::array();
  for (std::size_t i = 0; i < keys.size(); ++i) {
    if (const Value& item = items.member(keys.at(i).as_string()); !item.absent()) array.push(item);
  }
  return array;
}

Value to_store_form(const Value& value, const Value& before, const Address& store) {
  if (value.is_array()) return to_keyed(value, before, {}, store);
  if (!value.is_object() || is_link(value)) return value;
  Value form = Value::object();
  for (std::size_t i = 0; i < value.size(); ++i) {
    const std::string_view name = value.key_at(i);
    check_field_name(store, name);
    form.change(name) = to_store_form(value.at(i), before.member(name), store);
  }
  return form;
}

Value from_store_form(const Value& form) {
  if (!form.is_object()) return form;
  if (is_keyed(form)) return to_array(form.member(keys_member), form.member(items_member));
  Value value = Value::object();
  for (std::size_t i = 0; i < form.size(); ++i) value.change(form.key_at(i)) = from_store_form(form.at(i));
  return value;
}

void refuse_duplicate(const Address& list, std::string_view key) {
  throw Error(ErrorCode::name_taken, list.str().append(" already has the key '").append(key).append("'"),
              {.address = list.str()});
}

void check_field_name(const Address& store, std::string_view name) {
  if (name != keys_member) return;
  throw Error(ErrorCode::bad_value, "a Store cannot have a field named $keys, which marks its Lists",
              {.address = store.str()});
}

}  // namespace weft::signals::detail
