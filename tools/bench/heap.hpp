#pragma once

#include <malloc.h>

namespace bench {

/// The bytes that are allocated now.
inline double live_heap() {
  const auto heap = mallinfo2();
  return static_cast<double>(heap.uordblks + heap.hblkhd);
}

}  // namespace bench
