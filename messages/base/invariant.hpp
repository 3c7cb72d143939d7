#pragma once

#include <stdexcept>
#include <string>

namespace weft::detail {

/// For `check_invariants()`: throws `std::logic_error` unless the claim holds.
inline void require(bool holds, const char* claim) {
  if (!holds) throw std::logic_error(std::string("broken invariant: ") + claim);
}

}  // namespace weft::detail
