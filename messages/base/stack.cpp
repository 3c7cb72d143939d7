#include "messages/base/stack.hpp"

#include <pthread.h>

#include <cstdint>

namespace weft::detail {
namespace {

/// A stack grows down from `high` to `low`. Both are 0 if the system does not tell them.
struct StackBounds {
  std::uintptr_t low = 0;
  std::uintptr_t high = 0;
};

StackBounds bounds_of_own_stack() noexcept {
  pthread_attr_t attributes;
  if (pthread_getattr_np(pthread_self(), &attributes) != 0) return {};
  void* start = nullptr;
  std::size_t size = 0;
  const bool known = pthread_attr_getstack(&attributes, &start, &size) == 0;
  pthread_attr_destroy(&attributes);
  if (!known) return {};
  const auto low = reinterpret_cast<std::uintptr_t>(start);
  // With no limit on its size, the main stack is said to reach down to the heap, which can grow up into that
  // range and hold a fibre's stack.
  constexpr std::size_t most_trusted = std::size_t{1} << 30U;
  return {.low = size > most_trusted ? low + size - most_trusted : low, .high = low + size};
}

}  // namespace

std::size_t stack_left() noexcept {
  static thread_local const StackBounds bounds = bounds_of_own_stack();
  const auto here = reinterpret_cast<std::uintptr_t>(__builtin_frame_address(0));
  return here >= bounds.low && here < bounds.high ? here - bounds.low : assumed_stack_bytes;
}

}  // namespace weft::detail
