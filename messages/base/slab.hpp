#pragma once

#include "messages/base/ids.hpp"

#include <array>
#include <bitset>
#include <cstddef>
#include <memory>
#include <utility>
#include <vector>

#if __has_include(<sanitizer/asan_interface.h>)
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(address, size)
#define ASAN_UNPOISON_MEMORY_REGION(address, size)
#endif

namespace weft::detail {

/// Objects under dense ids, side by side in pages. Each stays where it is, and its id is given out again
/// after it is erased.
template <class Id, class T>
class Slab {
 public:
  Slab() = default;
  Slab(const Slab&) = delete;
  Slab& operator=(const Slab&) = delete;
  ~Slab() {
    for_each([](T& object) { std::destroy_at(&object); });
  }

  /// Makes a `T` from its id and these arguments.
  template <class... Args>
  T& emplace(Args&&... args) {
    if (free_.empty()) add_page();
    const Id id = free_.back();
    T* place = &(*this)[id];
    ASAN_UNPOISON_MEMORY_REGION(place, sizeof(T));
    T& made = *std::construct_at(place, id, std::forward<Args>(args)...);
    free_.pop_back();
    page_of(id).used.set(number(id) % page_size);
    return made;
  }
  void erase(Id id) {
    page_of(id).used.reset(number(id) % page_size);
    std::destroy_at(&(*this)[id]);
    ASAN_POISON_MEMORY_REGION(&(*this)[id], sizeof(T));
    free_.push_back(id);
  }

  [[nodiscard]] T& operator[](Id id) const { return page_of(id).cells[number(id) % page_size].object; }
  [[nodiscard]] bool contains(Id id) const {
    return number(id) / page_size < pages_.size() && page_of(id).used[number(id) % page_size];
  }
  [[nodiscard]] std::size_t size() const { return pages_.size() * page_size - free_.size(); }

  /// `visit` may erase the object that it is given.
  template <class Visit>
  void for_each(const Visit& visit) const {
    for (const std::unique_ptr<Page>& page : pages_) {
      for (std::size_t i = 0; i < page_size; ++i) {
        if (page->used[i]) visit(page->cells[i].object);
      }
    }
  }

 private:
  static constexpr std::size_t page_size = 64;

  union Cell {
    Cell() {}   // NOLINT(modernize-use-equals-default): that would be deleted.
    ~Cell() {}  // NOLINT(modernize-use-equals-default)
    T object;
  };
  struct Page {
    std::bitset<page_size> used;
    std::array<Cell, page_size> cells;
  };

  [[nodiscard]] Page& page_of(Id id) const { return *pages_[number(id) / page_size]; }
  void add_page() {
    pages_.push_back(std::make_unique<Page>());
    for (std::size_t i = 1; i <= page_size; ++i)
      free_.push_back(static_cast<Id>(pages_.size() * page_size - i));
  }

  std::vector<std::unique_ptr<Page>> pages_;
  std::vector<Id> free_;
};

}  // namespace weft::detail
