#include "messages/data/json_text.hpp"

#include <weft/error.hpp>

#include <algorithm>
#include <array>
#include <charconv>

namespace weft::detail {
namespace {

constexpr std::string_view hex_digits = "0123456789abcdef";

template <class Number>
void write_number(std::string& out, Number number) {
  std::array<char, 32> digits{};
  const std::string_view text(digits.data(),
                              std::to_chars(digits.data(), digits.data() + digits.size(), number).ptr);
  out += text;
  if (std::is_floating_point_v<Number> && text.find_first_of(".e") == std::string_view::npos) out += ".0";
}

void write_container(std::string& out, const Value& container) {
  const bool object = container.is_object();
  out += object ? '{' : '[';
  for (std::size_t i = 0; i < container.size(); ++i) {
    if (i != 0) out += ',';
    if (object) {
      write_string(out, container.key_at(i));
      out += ':';
    }
    const Value& element = container.at(i);
    if (element.absent()) throw Error(ErrorCode::bad_value, "a container has an absent element");
    write_value(out, element);
  }
  out += object ? '}' : ']';
}

}  // namespace

void write_string(std::string& out, std::string_view text) {
  out += '"';
  const auto needs_escape = [](char letter) {
    return static_cast<unsigned char>(letter) < ' ' || letter == '"' || letter == '\\';
  };
  while (!text.empty()) {
    const auto plain = static_cast<std::size_t>(std::ranges::find_if(text, needs_escape) - text.begin());
    out += text.substr(0, plain);
    if (plain == text.size()) break;
    if (const auto byte = static_cast<unsigned char>(text[plain]); byte < ' ') {
      out += "\\u00";
      out += hex_digits[byte >> 4U];
      out += hex_digits[byte & 0xFU];
    } else {
      out += '\\';
      out += text[plain];
    }
    text.remove_prefix(plain + 1);
  }
  out += '"';
}

void write_value(std::string& out, const Value& value) {
  switch (value.kind()) {
    case Value::Kind::absent:
      break;
    case Value::Kind::null:
      out += "null";
      break;
    case Value::Kind::boolean:
      out += value.as_boolean() ? "true" : "false";
      break;
    case Value::Kind::integer:
      write_number(out, value.as_integer());
      break;
    case Value::Kind::large_integer:
      write_number(out, value.as_natural());
      break;
    case Value::Kind::real:
      write_number(out, value.as_real());
      break;
    case Value::Kind::string:
      write_string(out, value.as_string());
      break;
    case Value::Kind::array:
    case Value::Kind::object:
      write_container(out, value);
      break;
  }
}

std::string to_text(const Value& value) {
  std::string text;
  write_value(text, value);
  return text;
}

}  // namespace weft::detail
