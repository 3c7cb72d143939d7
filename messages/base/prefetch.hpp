#pragma once

#include <cstddef>

namespace weft::detail {

/// Starts loading an object into the cache, so that the misses on it and on others overlap. It may be null.
template <class T>
[[gnu::always_inline]] inline void prefetch(const T* object) {
  constexpr std::size_t line = 64;
  const auto* bytes = reinterpret_cast<const char*>(object);
  if (bytes == nullptr) return;
#pragma GCC unroll 4
  for (std::size_t offset = 0; offset < sizeof(T); offset += line) __builtin_prefetch(bytes + offset);
}

}  // namespace weft::detail
