// Replays what the fuzzers have found, in any build.

#include "tests/fuzz/targets.hpp"

#include <doctest/doctest.h>

#include <filesystem>
#include <fstream>
#include <sstream>
#include <string>

namespace weft::test {
namespace {

TEST_CASE("each parser takes some of its corpus, refuses some, and breaks on none") {
  for (const FuzzTarget& target : fuzz_targets()) {
    const std::filesystem::path folder = std::filesystem::path(WEFT_CORPUS) / target.name;
    INFO(folder.string());
    int taken = 0;
    int refused = 0;
    for (const auto& entry : std::filesystem::directory_iterator(folder)) {
      INFO(entry.path().filename().string());
      std::ostringstream input;
      input << std::ifstream(entry.path(), std::ios::binary).rdbuf();
      CHECK_NOTHROW(++(target.run(input.str()) ? taken : refused));
    }
    CHECK(taken > 0);
    CHECK(refused > 0);
  }
}

}  // namespace
}  // namespace weft::test
