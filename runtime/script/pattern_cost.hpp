#pragma once

#include "runtime/script/stack_allowance.hpp"

#include <cstddef>
#include <cstdint>
#include <string_view>

namespace weft::detail {

/// A search with a Lua pattern.
struct PatternSearch {
  std::string_view subject;
  std::string_view pattern;
  std::size_t start = 0;
  bool anchors = true;  ///< Whether a leading `^` is an anchor. In `gmatch` it is not.
  std::uint64_t max_matches = 1;
};

struct PatternCost {
  std::uint64_t steps = 0;
  std::uint64_t matches = 0;
  /// Whether the search was given up for want of stack.
  bool too_deep = false;
};

/// Rehearses a search, and gives up once it has taken more than `max_steps`.
///
/// Lua's matcher backtracks and cannot be interrupted, and no formula tells a slow search from an ordinary
/// one. The rehearsal stops where the pattern is malformed, as Lua then does with its own message.
PatternCost pattern_cost(const PatternSearch& search, std::uint64_t max_steps, const StackAllowance& stack);

}  // namespace weft::detail
