#include "replay/narrator.hpp"
#include "replay/replay.hpp"
#include "simulate/generator.hpp"
#include "simulate/shrinker.hpp"

#include <doctest/doctest.h>

#include <sstream>

namespace weft::cli {
namespace {

/// The narration of a replay, in which the audit must find nothing.
std::string story(const Scenario& scenario, std::uint64_t seed, ShortWays short_ways) {
  std::ostringstream text;
  Narrator narrator(text, scenario);
  CHECK(
      replay(scenario, {.seed = seed, .observers = {&narrator}, .short_ways = short_ways}).failures.empty());
  return text.str();
}

TEST_CASE("a generated scenario has one trace, with the short ways on and off") {
  for (std::uint64_t seed = 1; seed <= 100; ++seed) {
    CAPTURE(seed);
    const Scenario scenario = parse_scenario(scenario_text(generate_scenario(seed)));
    CHECK(story(scenario, seed, ShortWays::all) == story(scenario, seed, ShortWays::between_actors));
    // One more round of messages changes the order that a seed gives to several runtimes, so only the audit
    // can judge this one.
    story(scenario, seed, ShortWays::none);
  }
}

}  // namespace
}  // namespace weft::cli
