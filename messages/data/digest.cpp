#include "messages/data/digest.hpp"

#include <sodium/crypto_generichash_blake2b.h>

#include <array>
#include <bit>
#include <cmath>

namespace weft::detail {

void Digest::add_word(char tag, std::uint64_t word) {
  bytes_ += tag;
  for (unsigned shift = 0; shift < 64; shift += 8) bytes_ += static_cast<char>(word >> shift);
}

void Digest::add_real(double real) {
  const bool whole = real == std::trunc(real);
  if (whole && real >= -0x1p63 && real < 0) {
    add(Value::integer(static_cast<std::int64_t>(real)));
  } else if (whole && real >= 0 && real < 0x1p64) {
    add(Value::natural(static_cast<std::uint64_t>(real)));
  } else {
    add_word('r', std::bit_cast<std::uint64_t>(real));
  }
}

Digest& Digest::add(std::string_view text) {
  add_word('s', text.size());
  bytes_ += text;
  return *this;
}

Digest& Digest::add(std::uint64_t number) {
  add_word('u', number);
  return *this;
}

Digest& Digest::add(const Value& value) {
  switch (value.kind()) {
    case Value::Kind::absent:
      bytes_ += '-';
      break;
    case Value::Kind::null:
      bytes_ += 'n';
      break;
    case Value::Kind::boolean:
      bytes_ += value.as_boolean() ? 't' : 'f';
      break;
    case Value::Kind::integer:
      add_word('i', value.as_natural());
      break;
    case Value::Kind::large_integer:
      add(value.as_natural());
      break;
    case Value::Kind::real:
      add_real(value.as_real());
      break;
    case Value::Kind::string:
      add(value.as_string());
      break;
    case Value::Kind::array:
    case Value::Kind::object:
      add_word(value.is_array() ? 'a' : 'o', value.size());
      for (std::size_t i = 0; i < value.size(); ++i) {
        if (value.is_object()) add(value.key_at(i));
        add(value.at(i));
      }
      break;
  }
  return *this;
}

Digest& Digest::add(const Sighting& sighting) {
  add(sighting.reach());
  const Value& value = sighting.value();
  if (sighting.depth() == Depth::deep || !value.is_container()) return add(value);
  add_word(value.is_array() ? 'l' : 'k', sighting.length());
  for (std::size_t i = 0; i < value.size(); ++i) add(value.key_at(i));
  return *this;
}

EventId Digest::id() const {
  std::array<unsigned char, 16> hash{};
  crypto_generichash_blake2b(hash.data(), hash.size(), reinterpret_cast<const unsigned char*>(bytes_.data()),
                             bytes_.size(), nullptr, 0);
  EventId id;
  for (std::size_t i = 0; i < 8; ++i) {
    id.high = id.high << 8U | hash.at(i);
    id.low = id.low << 8U | hash.at(8 + i);
  }
  return id;
}

}  // namespace weft::detail
