#pragma once

#include "messages/base/ids.hpp"

#include <cstdint>
#include <optional>
#include <vector>

namespace weft::detail {

/// Computations that read each other, such as `a = b + 1` and `b = min(a, 5)`. They are worked out together,
/// and afterwards checked together: any change of an input has them all start again from nothing (W1).
struct Cycle {
  /// One of the `reads` of one member.
  struct Input {
    NodeRef member;
    std::uint32_t read;
  };

  /// In order of address.
  std::vector<NodeRef> members;
  /// All that the members read in any turn, in the order in which they first did.
  std::vector<Input> inputs;
  /// While the members are taking turns: where the `CycleSolver` keeps that work.
  std::optional<std::uint32_t> work;
};

}  // namespace weft::detail
