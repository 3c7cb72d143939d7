#include "runtime/tables/sort_key.hpp"

#include <weft/error.hpp>

#include <bit>
#include <cmath>
#include <limits>

namespace weft::detail::tables {
namespace {

constexpr char array_end = '\x02';
constexpr char string_end = '\x03';
constexpr char escape = '\x04';

/// Six bits to a character, highest first.
void append_digits(std::string& key, std::uint64_t bits, unsigned count) {
  constexpr std::string_view digits = "-0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ_abcdefghijklmnopqrstuvwxyz";
  while (count-- != 0) key += digits[(bits >> (6 * count)) % digits.size()];
}

/// A number is the greatest double that is not above it, and then what a large integer has beyond that.
void append_number(std::string& key, const Value& number) {
  static_assert(std::numeric_limits<long double>::digits >= 64, "any integer must convert exactly");
  long double exact = number.kind() == Value::Kind::real ? number.as_real() : 0;
  if (number.kind() == Value::Kind::integer) exact = static_cast<long double>(number.as_integer());
  if (number.kind() == Value::Kind::large_integer) exact = static_cast<long double>(number.as_natural());
  auto floor = static_cast<double>(exact);
  if (floor > exact) floor = std::nextafter(floor, -HUGE_VAL);
  constexpr std::uint64_t sign = std::uint64_t{1} << 63U;
  const auto bits = std::bit_cast<std::uint64_t>(std::abs(floor));
  append_digits(key, floor < 0 ? ~(bits | sign) : bits | sign, 11);
  if (exact == floor) return;
  key += '~';
  append_digits(key, static_cast<std::uint64_t>(exact - floor), 2);
}

void append(std::string& key, const Value& value) {
  if (value.is_object())
    throw Error(ErrorCode::wrong_type, "an object has no order", {.hint = "use a std::tuple"});
  if (value.kind() == Value::Kind::null) {
    key += 'a';
  } else if (value.kind() == Value::Kind::boolean) {
    key += value.as_boolean() ? 'c' : 'b';
  } else if (value.is_string()) {
    key += 's';
    for (const char letter : value.as_string()) {
      const bool reserved = static_cast<unsigned char>(letter) <= escape;
      key += reserved ? std::string{escape, static_cast<char>('0' + letter)} : std::string{letter};
    }
    key += string_end;
  } else if (value.is_array()) {
    key += 'v';
    for (std::size_t i = 0; i < value.size(); ++i) append(key, value.at(i));
    key += array_end;
  } else {
    append_number(key += 'n', value);
  }
}

}  // namespace

std::string sort_key(const Value& value) {
  std::string key;
  append(key, value);
  return key;
}

std::string array_prefix(const Value& first) { return 'v' + sort_key(first); }

std::pair<std::size_t, std::size_t> keys_with_prefix(const Value& object, const std::string& prefix) {
  // UTF-8 has no such byte.
  return {object.rank(prefix), object.rank(prefix + '\xff')};
}

}  // namespace weft::detail::tables
