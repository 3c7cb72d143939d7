#include "simulate/shrinker.hpp"

#include <doctest/doctest.h>

#include <algorithm>

namespace weft::cli {
namespace {

TEST_CASE("shrinking leaves only the steps and options that the failure needs") {
  Json scenario{{"scenario", 1}};
  for (int i = 0; i < 40; ++i) scenario["steps"].push_back({{"advance", i}, {"turns", 3}});
  const Json small = shrink(scenario, [](const Json& candidate) {
    const Json& steps = candidate.at("steps");
    return std::count_if(steps.begin(), steps.end(), [](const Json& step) {
             return step.at("advance") == 7 || (step.at("advance") == 31 && step.contains("turns"));
           }) == 2;
  });
  CHECK(small.at("steps").dump() == R"([{"advance":7},{"advance":31,"turns":3}])");
  CHECK(parse_scenario(scenario_text(small)).steps.size() == 2);
}

TEST_CASE("shrinking keeps a premise whole") {
  const Json scenario = Json::parse(R"({"steps": [
    {"pull": "x"}, {"reject": "x", "times": 0, "note": "premise"}, {"pull": "y"}]})");
  const Json small = shrink(scenario, [](const Json& /*candidate*/) { return true; });
  CHECK(small.at("steps") == Json::array({scenario.at("steps").at(1)}));
}

TEST_CASE("shrinking drops a computation from every runtime or from none") {
  const Json scenario = Json::parse(R"({"steps": [
    {"compute": "needed"}, {"compute": "spare"}, {"compute": "needed", "on": "b"},
    {"pull": "x", "on": "b"}, {"compute": "spare", "on": "b"}, {"compute": "needed", "on": "c"}]})");
  const Json& all = scenario.at("steps");
  const Json small = shrink(scenario, [&all](const Json& candidate) {
    const Json& steps = candidate.at("steps");
    return std::count(steps.begin(), steps.end(), all.at(0)) +
               std::count(steps.begin(), steps.end(), all.at(3)) ==
           2;
  });
  CHECK(small.at("steps") == Json::array({all.at(0), all.at(2), all.at(3)}));
}

TEST_CASE("a failure is the same only if it is of the same thing") {
  const auto overtaking = [](const char* subject) {
    return Failure{.subject = subject, .expected = "", .actual = subject, .rule = "I4"};
  };
  CHECK(same_failure(overtaking("event inc #12 on a"), overtaking("event inc #3 on a")));
  CHECK_FALSE(same_failure(overtaking("event inc #12 on a"), overtaking("event inc #12 on b")));
  const auto finding = [](const char* actual) {
    return Failure{.subject = "values 'x'", .expected = "1", .actual = actual};
  };
  CHECK(same_failure(finding("2"), finding("2")));
  CHECK_FALSE(same_failure(finding("2"), finding("nothing")));
}

}  // namespace
}  // namespace weft::cli
