#include "actors/persistence/stores/sql/stored_text.hpp"

#include "actors/persistence/stores/sql/value_text.hpp"
#include "messages/data/value_json.hpp"

#include <algorithm>
#include <charconv>

namespace weft::detail {
namespace {

template <class Number>
bool convert(std::string_view text, Number& number) {
  const auto [end, failure] = std::from_chars(text.data(), text.data() + text.size(), number);
  return failure == std::errc() && end == text.data() + text.size();
}

}  // namespace

void StoredText::refuse() { throw_malformed("a stored value is not valid JSON"); }

std::string_view StoredText::string(std::string& buffer) {
  expect('"');
  buffer.clear();
  for (unsigned bits = 0;;) {
    std::size_t length = 0;
    for (; length < rest_.size(); ++length) {
      const auto byte = static_cast<unsigned char>(rest_[length]);
      if (byte == '"' || byte == '\\' || byte < ' ') break;
      bits |= byte;
    }
    const std::string_view run = rest_.substr(0, length);
    rest_.remove_prefix(length);
    if (!skip('"')) {
      buffer.append(run).push_back(escaped());
      continue;
    }
    const std::string_view text = buffer.empty() ? run : std::string_view(buffer.append(run));
    if (text.size() > max_string_bytes || (bits >= 0x80U && !is_utf8(text))) refuse();
    return text;
  }
}

char StoredText::escaped() {
  expect('\\');
  if (skip('"')) return '"';
  if (skip('\\')) return '\\';
  constexpr std::size_t length = std::string_view("u001f").size();
  if (rest_.size() < length || rest_.front() != 'u') refuse();
  unsigned code = 0;
  if (std::from_chars(&rest_[1], rest_.data() + length, code, 16).ptr != rest_.data() + length || code >= ' ')
    refuse();
  rest_.remove_prefix(length);
  return static_cast<char>(code);
}

Value StoredText::value(std::size_t depth) {
  if (rest_.empty()) refuse();
  switch (rest_.front()) {
    case '"': {
      std::string buffer;
      return Value::string(string(buffer));
    }
    case '[':
      return array(depth);
    case '{':
      return object(depth);
    case 'n':
      return word("null", Value::null());
    case 't':
      return word("true", Value::boolean(true));
    case 'f':
      return word("false", Value::boolean(false));
    default:
      return number();
  }
}

Value StoredText::array(std::size_t depth) {
  if (depth == max_text_depth) refuse();
  expect('[');
  Value elements = Value::array();
  for (bool more = !skip(']'); more; more = !skip(']')) {
    if (elements.size() != 0) expect(',');
    elements.push(value(depth + 1));
  }
  return elements;
}

Value StoredText::object(std::size_t depth) {
  if (depth == max_text_depth) refuse();
  expect('{');
  Value members = Value::object();
  std::string buffer;
  for (bool more = !skip('}'); more; more = !skip('}')) {
    if (members.size() != 0) expect(',');
    Value& member = members.change(string(buffer));
    if (!member.absent()) refuse();
    expect(':');
    member = value(depth + 1);
  }
  return members;
}

Value StoredText::word(std::string_view spelling, Value meaning) {
  if (!rest_.starts_with(spelling)) refuse();
  rest_.remove_prefix(spelling.size());
  return meaning;
}

Value StoredText::number() {
  const auto belongs = [](char letter) {
    return (letter >= '0' && letter <= '9') || letter == '-' || letter == '+' || letter == '.' ||
           letter == 'e';
  };
  const std::string_view text(rest_.begin(), std::ranges::find_if_not(rest_, belongs));
  rest_.remove_prefix(text.size());
  if (std::int64_t integer = 0; convert(text, integer)) return Value::integer(integer);
  if (std::uint64_t natural = 0; convert(text, natural)) return Value::natural(natural);
  if (double real = 0; convert(text, real)) return Value::real(real);
  refuse();
}

Value read_stored(std::string_view text) {
  if (text.empty()) return {};
  StoredText reader(text);
  Value value = reader.value();
  reader.expect_end();
  return value;
}

}  // namespace weft::detail
