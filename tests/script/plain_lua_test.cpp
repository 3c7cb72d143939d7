#include <weft/script.hpp>

#include <doctest/doctest.h>

namespace weft {
namespace {

TEST_CASE("a Lua that does not unwind C++ frames is refused before any script runs") {
  CHECK_THROWS_WITH_AS(Sandbox(), doctest::Contains("link lua5.4-c++ in place of lua5.4"), Error);
}

}  // namespace
}  // namespace weft
