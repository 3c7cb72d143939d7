#pragma once

#include <malloc.h>

#include <cstdint>

namespace bench {

/// How often this thread has called `operator new`.
std::int64_t allocations();

/// The bytes that are allocated now.
inline double live_heap() {
  const auto heap = mallinfo2();
  return static_cast<double>(heap.uordblks + heap.hblkhd);
}

}  // namespace bench
