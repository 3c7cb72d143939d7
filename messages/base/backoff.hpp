#pragma once

#include <weft/options.hpp>

#include <algorithm>
#include <chrono>

namespace weft::detail {

/// A delay that doubles from `first` to `longest`.
struct Backoff {
  Duration first;
  Duration longest;

  /// The next delay, given how many came before it. `after(0)` is `first`.
  [[nodiscard]] constexpr Duration after(unsigned earlier) const {
    constexpr unsigned most_doublings = 20;
    return std::min(longest, first * (1U << std::min(earlier, most_doublings)));
  }
};

/// For nodes that do not settle (R9, R10).
inline constexpr Backoff node_backoff{std::chrono::milliseconds(250), std::chrono::seconds(2)};
/// For events and edits that conflict (E5), and a store that cannot be reached.
inline constexpr Backoff retry_backoff{std::chrono::milliseconds(25), std::chrono::seconds(1)};

}  // namespace weft::detail
