#pragma once

#include "actors/persistence/stores/sql/value_text.hpp"

#include <sodium/crypto_shorthash_siphash24.h>

#include <array>
#include <bit>
#include <cstdint>
#include <string>
#include <string_view>

namespace weft::detail {

/// Finds damage and diverging histories. It is no defence against someone who can write to the store.
using Checksum = std::int64_t;

inline Checksum extend(Checksum before, std::string_view part) {
  const auto key = std::bit_cast<std::array<unsigned char, 16>>(std::array<Checksum, 2>{before, 0});
  std::array<unsigned char, 8> hash{};
  crypto_shorthash_siphash24(hash.data(), reinterpret_cast<const unsigned char*>(part.data()), part.size(),
                             key.data());
  return std::bit_cast<Checksum>(hash);
}

inline Checksum extend(Checksum before, std::int64_t part) {
  const auto bytes = std::bit_cast<std::array<char, 8>>(part);
  return extend(before, std::string_view(bytes.data(), bytes.size()));
}

/// SipHash-2-4 of each part in turn, keyed with the result so far. Stores keep these: the form must never
/// change.
template <class... Parts>
Checksum checksum(Checksum start, const Parts&... parts) {
  ((start = extend(start, parts)), ...);
  return start;
}

[[noreturn]] inline void throw_damaged(const std::string& what) {
  throw_malformed(what + " does not match its checksum");
}

}  // namespace weft::detail
