#pragma once

#include <weft/options.hpp>

#include <cstddef>
#include <cstdint>
#include <deque>
#include <optional>

namespace weft::detail {

/// The latest entries of a trace, without the values in them.
class Timeline {
 public:
  explicit Timeline(std::size_t capacity) : capacity_(capacity) {}

  /// Returns the entry's number. For a run, `start` is that of its start.
  std::uint64_t add(const Trace& trace, std::optional<std::uint64_t> start);
  /// In Chrome's trace format.
  [[nodiscard]] Json draw() const;

 private:
  struct Entry {
    Trace trace;
    std::optional<std::uint64_t> start;
  };

  std::size_t capacity_;
  std::deque<Entry> entries_;
  std::uint64_t added_ = 0;
};

}  // namespace weft::detail
