#include <weft/script.hpp>
#include <weft/simulation.hpp>

#include <doctest/doctest.h>

#include <clocale>
#include <cstdlib>
#include <string>

namespace weft {
namespace {

// NOLINTBEGIN(concurrency-mt-unsafe): a simulation has one thread.
class DecimalComma {
 public:
  DecimalComma() {
    setenv("LOCPATH", WEFT_LOCALES, 1);
    REQUIRE(std::setlocale(LC_NUMERIC, "comma") != nullptr);
  }
  DecimalComma(const DecimalComma&) = delete;
  DecimalComma& operator=(const DecimalComma&) = delete;
  ~DecimalComma() {
    (void)std::setlocale(LC_NUMERIC, "C");
    unsetenv("LOCPATH");
  }

 protected:
  Json run(const std::string& text) { return runtime_.edit(sandbox_.compile(text)).get().value_or(nullptr); }

  Sandbox sandbox_;
  Simulation simulation_;
  Runtime runtime_ = simulation_.start({.on_error = [](const Error& /*error*/) {}});
};
// NOLINTEND(concurrency-mt-unsafe)

TEST_CASE_FIXTURE(DecimalComma, "Lua writes and reads numbers with a point in any locale") {
  CHECK(
      run("return {tostring(1.5), 'v' .. 2.0, ('%.2f'):format(1.5), tostring(tonumber('1,5')), '0.5' + 1}") ==
      Json{"1.5", "v2.0", "1.50", "nil", 1.5});
  CHECK(run("set(0.5, true) return get('0.5')") == true);
}

TEST_CASE_FIXTURE(DecimalComma,
                  "the host's code keeps its locale, inside a script's read and after an error") {
  const Handle host = runtime_.compute("host", [](Tx& /*tx*/) { return std::to_string(1.5); });
  CHECK(run("return {get('host'), tostring(1.5)}") == Json{"1,500000", "1.5"});
  CHECK(run("pcall(get, 'a:b:c@d') return tostring(1.5)") == "1.5");
  CHECK_THROWS_AS(run("error('no')"), Error);
  CHECK(std::to_string(1.5) == "1,500000");
}

}  // namespace
}  // namespace weft
