#pragma once

#include "messages/base/ids.hpp"

#include <array>
#include <cstddef>
#include <memory>
#include <vector>

namespace weft::detail {

/// A `T` for every dense id. A page takes memory only once one of its entries is changed, and growing moves
/// nothing.
template <class Id, class T>
class PagedTable {
 public:
  [[gnu::always_inline]] T& operator[](Id id) {
    const std::size_t page = number(id) / page_size;
    if (page >= pages_.size() || !pages_[page]) [[unlikely]]
      add_page(page);
    return (*pages_[page])[number(id) % page_size];
  }
  [[gnu::always_inline]] const T& operator[](Id id) const {
    const std::size_t page = number(id) / page_size;
    return page < pages_.size() && pages_[page] ? (*pages_[page])[number(id) % page_size] : blank_;
  }

  /// Every id from this one on has a blank entry.
  [[nodiscard]] std::size_t size() const { return pages_.size() * page_size; }

 private:
  static constexpr std::size_t page_size = 64;

  [[gnu::noinline]] void add_page(std::size_t page) {
    if (page >= pages_.size()) pages_.resize(page + 1);
    pages_[page] = std::make_unique<std::array<T, page_size>>();
  }

  std::vector<std::unique_ptr<std::array<T, page_size>>> pages_;
  T blank_{};
};

}  // namespace weft::detail
