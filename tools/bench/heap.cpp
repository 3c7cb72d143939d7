#include "tools/bench/heap.hpp"

#include <cstdlib>
#include <new>

namespace {
thread_local std::int64_t allocated = 0;
}

// The sanitizers bring their own, and under them nothing is counted.
#if !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__)
void* operator new(std::size_t size) {
  ++allocated;
  if (void* memory = std::malloc(size)) return memory;
  throw std::bad_alloc();
}
void operator delete(void* memory) noexcept { std::free(memory); }
void operator delete(void* memory, std::size_t /*size*/) noexcept { std::free(memory); }
#endif

std::int64_t bench::allocations() { return allocated; }
