// The entry point of weft-fuzz. The variable WEFT_FUZZ_TARGET picks the target, since libFuzzer owns the
// command line.

#include "tests/fuzz/targets.hpp"

#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <iostream>

namespace {

const weft::test::FuzzTarget& chosen_target() {
  const char* name = std::getenv("WEFT_FUZZ_TARGET");
  for (const weft::test::FuzzTarget& target : weft::test::fuzz_targets()) {
    if (name != nullptr && target.name == name) return target;
  }
  std::cerr << "weft-fuzz: set WEFT_FUZZ_TARGET to one of:";
  for (const weft::test::FuzzTarget& target : weft::test::fuzz_targets()) std::cerr << ' ' << target.name;
  std::cerr << '\n';
  std::_Exit(2);
}

}  // namespace

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer's name.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  static const weft::test::FuzzTarget& target = chosen_target();
  target.run({reinterpret_cast<const char*>(data), size});
  return 0;
}
