#include "laboratory.hpp"

#include "scenario/source.hpp"

namespace weft::cli {
namespace {

TEST_CASE_FIXTURE(Laboratory, "the number of jobs changes no byte of the results") {
  const Json file =
      queue(R"j({"duration": 100, "seeds": 3, "runtimes": 2, "refine": 1, "sweep": {"load": [1, 8]},
    "latency": {"exponential": 2}, "costs": {"job": {"exponential": 2}},
    "faults": [{"outage": 10, "at": 20}],
    "steps": [{"handler": "job", "run": "set('n' .. event, 1)"}],
    "arrivals": [{"send": "job", "event": "${key}", "keys": 30, "zipf": 1, "process": "poisson", "rate": 150},
                 {"edit": "set('edited', event)", "event": "${i}", "process": "steady", "rate": 10}],
    "variants": [{"name": "global"}, {"name": "key", "lane_key": "return event"}]})j"_json);
  const auto written = [&](std::uint64_t jobs) {
    REQUIRE_MESSAGE(conduct(file.dump(), {.file = "", .directory = folder_ / "out", .jobs = jobs}) == 0,
                    err_);
    return out_ + read_file(folder_ / "out/results.csv") + read_file(folder_ / "out/results.json") +
           read_file(folder_ / "out/report.html");
  };
  const std::string alone = written(1);
  CHECK((written(4) == alone));
}

TEST_CASE_FIXTURE(Laboratory, "of several trials that fail, the first is reported, whichever ends first") {
  // A cost and a round trip of a year come to more than the steps may take.
  const Json file = queue(R"j({"seeds": 2, "duration": 10,
    "steps": [{"handler": "job", "run": ""}, {"compute": "x", "run": "return 1"}, {"pull": "x"}, {"set": "y", "value": 1}],
    "variants": [{"name": "fine"}, {"name": "first", "latency": 31536000000, "costs": {"x": 1}},
                 {"name": "second", "latency": 31536000000, "costs": {"x": 2}}]})j"_json);
  CHECK(conduct(file.dump(), {.file = "", .json = true, .jobs = 6}) == 1);
  check_said("variant 'first', seed 1: ");
}

}  // namespace
}  // namespace weft::cli
