#include "laboratory.hpp"

#include "experiment/calls.hpp"
#include "experiment/experiment.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace weft::cli {
namespace {

constexpr int draws = WEFT_SLOW_BUILD ? 20'000 : 100'000;

/// Within `share` of the value.
doctest::Approx near(double value, double share) { return doctest::Approx(value).epsilon(share).scale(0); }

/// Sorted, in milliseconds.
std::vector<double> sample(const std::string& distribution) {
  const Distribution read = read_distribution(parse_source(distribution));
  Random random(1, {});
  std::vector<double> times(draws);
  for (double& time : times) time = Milliseconds(read.draw(random)).count();
  std::ranges::sort(times);
  return times;
}

double mean_of(const std::vector<double>& times) { return std::reduce(times.begin(), times.end()) / draws; }

/// The calls of one flow, which `flow` describes apart from its stream, over ten seconds.
class Calls : public Laboratory {
 protected:
  std::vector<Call> calls(const std::string& flow) {
    Json file = queue(arrival(R"({"send": "job", )" + flow + "}"));
    file["duration"] = 10'000;
    experiment_ = parse_experiment(file.dump(), {});
    return calls_of(experiment_.flows, {}, experiment_.length(), 1, 1);
  }

 private:
  Experiment experiment_;
};

TEST_CASE("the portable logarithm and exponential agree with the C library's") {
  for (const double number : {1e-16, 0.001, 0.7, 0.70711, 0.999999, 1.5, 2.0, 1e9}) {
    CHECK(portable_log(number) == near(std::log(number), 1e-14));
    CHECK(portable_exp(std::log(number)) == near(number, 1e-13));
  }
}

TEST_CASE("a seed gives these very numbers on every platform") {
  Random random(1, {2, 3});
  CHECK(random.exponential() == 0x1.efb76b150c69p-1);
  CHECK(random.normal() == 0x1.bfc376301bd58p+0);
  CHECK(random.zipf(1'000'000'000, 0.9) == 143'929'635);
}

TEST_CASE("Zipf keys come in proportion to 1 / k^skew") {
  constexpr int keys = 10;
  for (const double skew : {0.0, 0.5, 1.0, 2.5}) {
    CAPTURE(skew);
    Random random(1, {});
    std::vector<double> counts(keys);
    for (int i = 0; i < draws; ++i) ++counts.at(random.zipf(keys, skew) - 1);
    double total = 0;
    for (int key = 1; key <= keys; ++key) total += std::pow(key, -skew);
    for (int key = 1; key <= keys; ++key) {
      const double expected = draws * std::pow(key, -skew) / total;
      CHECK(std::abs(counts[key - 1] - expected) < 4 * std::sqrt(expected));
    }
  }
}

TEST_CASE("each distribution has the shape that it is named for") {
  const std::vector<double> exponential = sample(R"({"exponential": 5})");
  CHECK(mean_of(exponential) == near(5, 0.03));
  CHECK(exponential[draws / 2] == near(5 * std::log(2), 0.03));
  const std::vector<double> uniform = sample(R"({"uniform": [2, 4]})");
  CHECK(uniform.front() == near(2, 0.001));
  CHECK(uniform[draws / 4] == near(2.5, 0.02));
  CHECK(uniform.back() == near(4, 0.001));
  const std::vector<double> lognormal = sample(R"({"lognormal": 5, "p99": 40})");
  CHECK(lognormal[draws / 2] == near(5, 0.03));
  CHECK(lognormal[draws * 99 / 100] == near(40, 0.07));
  CHECK(mean_of(sample(R"({"samples": [1, 1, 10]})")) == near(4, 0.03));
}

TEST_CASE_FIXTURE(Calls, "the keys of one call differ, however steep their skew") {
  for (const Call& call : calls(R"("process": "steady", "rate": 5, "keys": 4, "pick": 4, "zipf": 10,
                                   "event": ["${key1}", "${key2}", "${key3}", "${key4}"])")) {
    std::vector<int> keys = payload_of(call, 1);
    std::ranges::sort(keys);
    CHECK(keys == std::vector{1, 2, 3, 4});
  }
}

TEST_CASE_FIXTURE(Calls, "a ramp changes the rate in a straight line, or in a step") {
  const auto in_second = [](const std::vector<Call>& made, int second) {
    return static_cast<double>(std::ranges::count_if(
        made, [&](const Call& call) { return call.time / std::chrono::seconds(1) == second; }));
  };
  const std::string ramp =
      R"(, "rate": 1000, "ramp": [[1000, 0], [5000, 4], [7000, 4], [7000, 0], [8000, 0], [8000, 1]])";
  const std::vector<Call> steady = calls(R"("process": "steady")" + ramp);
  const std::vector<Call> poisson = calls(R"("process": "poisson")" + ramp);
  int second = 0;
  for (const double expected : {0, 500, 1500, 2500, 3500, 4000, 4000, 0, 1000, 1000}) {
    CHECK(std::abs(in_second(steady, second) - expected) <= 1);
    CHECK(std::abs(in_second(poisson, second++) - expected) <= 4 * std::sqrt(expected));
  }
}

TEST_CASE_FIXTURE(Laboratory, "costs replace those of the steps and the flows, by name or by its start") {
  measure(queue(R"j({"costs": {"j*": 9, "job*": 2, "job2": 3, "tidy": 4, "kid": 5, "jbo": 1},
    "steps": [{"handler": "job1", "run": "", "cost": 1}, {"handler": "job2", "run": ""},
              {"handler": "own", "run": "compute('kid', function() return 1 end) get('kid')", "cost": 1}],
    "arrivals": [{"send": "job1", "process": "steady", "rate": 1}, {"send": "job2", "process": "steady", "rate": 1},
                 {"send": "own", "process": "steady", "rate": 1},
                 {"edit": "", "name": "tidy", "cost": 7, "process": "steady", "rate": 1}]})j"_json));
  CHECK(figure(0, "stream job1", "confirm_worst_ms") == 2);
  CHECK(figure(0, "stream job2", "confirm_worst_ms") == 3);
  CHECK(figure(0, "edit tidy", "confirm_worst_ms") == 4);
  CHECK(figure(0, "stream own", "confirm_worst_ms") == 1 + 5);
  CHECK(results_["warnings"].size() == 1);
  check_said("nothing ran under the name 'jbo', which has a cost");
}

TEST_CASE_FIXTURE(Laboratory, "each way of a round trip takes half of a drawn latency") {
  measure(queue(R"({"latency": {"samples": [10, 30]}, "duration": 20000,
    "arrivals": [{"send": "job", "process": "steady", "rate": 20}]})"_json));
  CHECK(figure(0, "all ", "confirm_mean_ms") == near(1 + 20, 0.05));
  CHECK(figure(0, "all ", "confirm_p50_ms") == 1 + 5 + 15);
  CHECK(figure(0, "all ", "confirm_worst_ms") == 1 + 15 + 15);
}

TEST_CASE_FIXTURE(Laboratory, "each fault strikes when it is due, and costs what it should") {
  save("calls.csv", "time\n50\n");
  measure(queue(R"j({"latency": 10, "arrivals": [{"send": "job", "trace": "calls.csv", "period": 100}],
    "variants": [
      {"name": "none"},
      {"name": "outage", "faults": [{"outage": 300, "at": 200}]},
      {"name": "elsewhere", "faults": [{"outage": 300, "at": 200, "space": "mian"}]},
      {"name": "pause", "runtimes": 2, "faults": [{"pause": 80, "at": 0, "every": 500, "on": 2}]},
      {"name": "conflict", "faults": [{"reject": "job", "with": "conflict", "at": 0, "every": 250}]},
      {"name": "refusal", "faults": [{"reject": "job", "with": "refusal", "times": 3, "at": 0}]}]})j"_json));
  CHECK(figure(0, "all ", "confirm_worst_ms") == 11);
  // The call at 250 ms is confirmed within a round trip of the outage's end, at 500 ms.
  CHECK(figure(1, "all ", "confirm_worst_ms") >= 250);
  CHECK(figure(1, "all ", "confirm_worst_ms") <= 260);
  CHECK(figure(2, "all ", "confirm_worst_ms") == 11);
  check_said("nothing was committed to 'mian', which has an outage; did you mean 'main'?");
  CHECK(figure(3, "all ", "dispatch_mean_ms") == 2 * 30 / 20.0);
  CHECK(figure(4, "all ", "conflicts") == 4);
  CHECK(figure(5, "all ", "failed") == 3);

  for (const std::size_t row : {1, 4}) CHECK(figure(row, "all ", "confirmed") == 10);
}

}  // namespace
}  // namespace weft::cli
