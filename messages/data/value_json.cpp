#include "messages/data/value_json.hpp"

#include <weft/error.hpp>

#include <nlohmann/json.hpp>

#include <algorithm>
#include <cmath>

namespace weft::detail {
namespace {

/// The length of the UTF-8 character that starts `text`, or 0 if none does.
std::size_t character_length(std::string_view text) {
  const auto byte = [text](std::size_t i) { return static_cast<unsigned char>(text[i]); };
  const unsigned lead = byte(0);
  if (lead < 0x80) return 1;
  if (lead < 0xC2 || lead > 0xF4) return 0;
  const std::size_t length = 2U + (lead >= 0xE0 ? 1U : 0U) + (lead >= 0xF0 ? 1U : 0U);
  if (text.size() < length) return 0;
  for (std::size_t i = 1; i < length; ++i) {
    if ((byte(i) & 0xC0U) != 0x80) return 0;
  }
  const bool overlong = (lead == 0xE0 && byte(1) < 0xA0) || (lead == 0xF0 && byte(1) < 0x90);
  const bool surrogate = lead == 0xED && byte(1) > 0x9F;
  const bool too_large = lead == 0xF4 && byte(1) > 0x8F;
  return overlong || surrogate || too_large ? 0 : length;
}

[[noreturn]] void refuse(const std::string& what) {
  throw Error(ErrorCode::bad_value, "a document cannot hold " + what);
}

const std::string& checked(const std::string& text) {
  if (text.size() > max_string_bytes) refuse("a string of more than 256 MiB");
  if (!is_utf8(text)) refuse("invalid UTF-8");
  return text;
}

// These two are kept out of line, so that a scalar pays for none of their set-up.

[[gnu::noinline]] Value container_to_value(const Json& json, std::size_t room) {
  if (room == 0) refuse("values nested more than " + std::to_string(max_depth) + " deep");
  if (json.is_array()) {
    Value array = Value::array();
    for (const Json& element : json) array.push(to_value(element, room - 1));
    return array;
  }
  Value object = Value::object();
  for (const auto& [key, member] : json.get_ref<const Json::object_t&>()) {
    object.change(checked(key)) = to_value(member, room - 1);
  }
  return object;
}

[[gnu::noinline]] Json container_to_json(const Value& value) {
  if (value.is_array()) {
    Json::array_t array;
    array.reserve(value.size());
    for (std::size_t i = 0; i < value.size(); ++i) array.push_back(to_json(value.at(i)));
    return array;
  }
  Json::object_t object;
  for (std::size_t i = 0; i < value.size(); ++i)
    object.emplace_hint(object.end(), value.key_at(i), to_json(value.at(i)));
  return object;
}

}  // namespace

bool is_utf8(std::string_view text) {
  while (!text.empty()) {
    const std::size_t length = character_length(text);
    if (length == 0) return false;
    text.remove_prefix(length);
  }
  return true;
}

std::string printable(std::string_view text) {
  std::string made;
  while (!text.empty()) {
    const std::size_t length = character_length(text);
    made += length == 0 ? "\uFFFD" : text.substr(0, length);
    text.remove_prefix(std::max<std::size_t>(length, 1));
  }
  return made;
}

Value to_value(const Json& json, std::size_t room) {
  switch (json.type()) {
    case Json::value_t::null:
      return Value::null();
    case Json::value_t::boolean:
      return Value::boolean(json.get<bool>());
    case Json::value_t::number_integer:
      return Value::integer(*json.get_ptr<const std::int64_t*>());
    case Json::value_t::number_unsigned:
      return Value::natural(json.get<std::uint64_t>());
    case Json::value_t::number_float:
      if (!std::isfinite(json.get<double>())) refuse("NaN or an infinity");
      return Value::real(json.get<double>());
    case Json::value_t::string:
      return Value::string(checked(json.get_ref<const std::string&>()));
    case Json::value_t::array:
    case Json::value_t::object:
      return container_to_value(json, room);
    default:
      refuse("binary or discarded data");
  }
}

Json to_json(const Value& value) {
  switch (value.kind()) {
    case Value::Kind::boolean:
      return value.as_boolean();
    case Value::Kind::integer:
      return value.as_integer();
    case Value::Kind::large_integer:
      return value.as_natural();
    case Value::Kind::real:
      return value.as_real();
    case Value::Kind::string:
      return value.as_string();
    case Value::Kind::array:
    case Value::Kind::object:
      return container_to_json(value);
    default:
      return nullptr;
  }
}

std::optional<Json> to_optional_json(const Value& value) {
  if (value.absent()) return std::nullopt;
  return std::optional<Json>(std::in_place, to_json(value));
}

std::size_t depth_of(const Value& value) {
  if (!value.is_container()) return 0;
  std::size_t deepest = 0;
  for (std::size_t i = 0; i < value.size(); ++i) deepest = std::max(deepest, depth_of(value.at(i)));
  return deepest + 1;
}

}  // namespace weft::detail
