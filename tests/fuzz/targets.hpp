#pragma once

#include <span>
#include <string_view>

namespace weft::test {

/// Gives any bytes to one parser, and checks what must hold if it takes them.
struct FuzzTarget {
  /// Also the name of its folder in corpus/.
  std::string_view name;
  /// Returns whether the parser took the input. A refusal of the parser's own kind is caught, so anything
  /// that is thrown is a fault.
  bool (*run)(std::string_view input);
};

std::span<const FuzzTarget> fuzz_targets();

}  // namespace weft::test
