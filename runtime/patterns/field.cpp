#include "runtime/patterns/field.hpp"

#include "messages/data/value_json.hpp"

#include <weft/source.hpp>

#include <algorithm>

namespace weft::detail::patterns {
namespace {

void expect(const Field& field, bool fits, const char* wanted) {
  if (field.present() && !fits)
    field.refuse(std::string("expected ").append(wanted).append(", but found ").append(kind_of(field.value)));
}

}  // namespace

std::string quote(std::string_view text) {
  constexpr std::size_t most_shown = 80;
  std::string shown(1, '\'');
  // A NUL would end the text that `what()` gives.
  for (const char letter : printable(text.substr(0, most_shown)))
    shown.append(letter == '\0' ? "\\u0000" : std::string(1, letter));
  return shown.append(text.size() > most_shown ? "...'" : "'");
}

std::string pointer_step(std::string_view key) {
  std::string step(1, '/');
  for (const char letter : key) {
    if (letter == '~' || letter == '/') {
      step.append(letter == '~' ? "~0" : "~1");
    } else {
      step.push_back(letter);
    }
  }
  return step;
}

const char* kind_of(const Value& value) {
  switch (value.kind()) {
    case Value::Kind::absent:
      return "nothing";
    case Value::Kind::null:
      return "null";
    case Value::Kind::boolean:
      return "a boolean";
    case Value::Kind::string:
      return "a string";
    case Value::Kind::array:
      return "an array";
    case Value::Kind::object:
      return "an object";
    default:
      return "a number";
  }
}

void Field::refuse(const std::string& why) const {
  throw Error(ErrorCode::bad_argument,
              std::string("at ").append(place.empty() ? "the top" : place).append(": ").append(why),
              {.address = place});
}

Field Field::operator[](std::string_view key) const {
  expect(*this, value.is_object(), "an object");
  return {value.member(key), place + pointer_step(key)};
}

Field Field::required(std::string_view key) const {
  Field found = (*this)[key];
  if (!found.present()) refuse(quote(key) + " is missing");
  return found;
}

std::vector<std::pair<std::string, Field>> Field::members() const {
  expect(*this, value.is_object(), "an object");
  std::vector<std::pair<std::string, Field>> all;
  all.reserve(value.size());
  for (std::size_t i = 0; i < value.size(); ++i)
    all.emplace_back(value.key_at(i), Field{value.at(i), place + pointer_step(value.key_at(i))});
  return all;
}

std::vector<Field> Field::elements() const {
  expect(*this, value.is_array(), "an array");
  std::vector<Field> all;
  all.reserve(value.size());
  for (std::size_t i = 0; i < value.size(); ++i)
    all.push_back({value.at(i), place + pointer_step(std::to_string(i))});
  return all;
}

std::string Field::text() const {
  expect(*this, value.is_string(), "a string");
  return std::string(value.as_string());
}

bool Field::flag() const {
  expect(*this, value.kind() == Value::Kind::boolean, "true or false");
  return present() && value.as_boolean();
}

void Field::allow_only(std::span<const std::string_view> keys) const {
  for (const auto& [key, member] : members()) {
    if (std::ranges::find(keys, key) != keys.end()) continue;
    std::string why = quote(key) + " is not one of ";
    for (const std::string_view& known : keys) why.append(&known == keys.data() ? "" : ", ").append(known);
    member.refuse(why);
  }
}

void take_text(std::string_view text, const std::function<void(const Json&)>& take) {
  const Source source = Source::parse(text);
  try {
    take(source.json());
  } catch (const Error& error) {
    const std::string line = std::to_string(source.line_of(error.address()));
    throw Error(error.code(), std::string("line ").append(line).append(": ").append(error.message()),
                {.address = error.address(), .hint = error.hint()});
  }
}

}  // namespace weft::detail::patterns
