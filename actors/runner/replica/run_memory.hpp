#pragma once

#include "messages/data/value.hpp"

#include <weft/address.hpp>

#include <cstdint>
#include <utility>
#include <vector>

namespace weft::detail {

/// What a node's latest successful run asked for the changes of, and what it gave. The two always belong
/// together, whatever has become of the node's output since. So the next run can mend the result by what
/// differs in the inputs.
struct RunMemory {
  std::vector<std::pair<Address, Value>> inputs{};
  Value result{};
  /// How many memories the node has had before.
  std::uint64_t generation = 0;
};

}  // namespace weft::detail
