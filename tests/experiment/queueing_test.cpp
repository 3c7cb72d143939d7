#include "laboratory.hpp"

#include "experiment/calls.hpp"
#include "experiment/experiment.hpp"

namespace weft::cli {
namespace {

using doctest::Approx;

/// Holds the instrument to queueing theory: one lane with Poisson arrivals, and a mean cost of 1 ms.
class QueueingModel : public Laboratory {
 protected:
  void check_mean_wait(const Json& cost, double load, int seconds, double formula) {
    measure(queue(
        {{"load", 2 * load}, {"duration", seconds * 1000}, {"warmup", 200}, {"costs", {{"job", cost}}}}));
    MESSAGE("load ", load, ": ", figure(0, "lane ", "dispatch_mean_ms"), " ms, against ", formula);
    CHECK(std::abs(figure(0, "lane ", "dispatch_mean_ms") - formula) < 0.05 * formula);
    CHECK(std::abs(figure(0, "all ", "busy_percent") - (100 * load)) < 1);
    CHECK(results_["warnings"].empty());
  }
};

// The error of a mean shrinks much more slowly at a higher load, so those runs are longer.

TEST_CASE_FIXTURE(QueueingModel, "the mean wait is within 5% of M/D/1" * doctest::skip(WEFT_SLOW_BUILD)) {
  for (const auto& [load, seconds] : {std::pair{0.5, 80}, std::pair{0.8, 200}})
    check_mean_wait(1, load, seconds, load / (2 * (1 - load)));
}

TEST_CASE_FIXTURE(QueueingModel,
                  "the mean wait and the p99 are within 5% of M/M/1" * doctest::skip(WEFT_SLOW_BUILD)) {
  const Json exponential{{"exponential", 1}};
  check_mean_wait(exponential, 0.5, 160, 0.5 / (1 - 0.5));
  // The chance of a wait longer than t is load * exp(-(1 - load) * t).
  CHECK(std::abs((figure(0, "lane ", "dispatch_p99_ms") / (std::log(100 * 0.5) / (1 - 0.5))) - 1) < 0.05);
  check_mean_wait(exponential, 0.8, 250, 0.8 / (1 - 0.8));
}

TEST_CASE_FIXTURE(Laboratory, "each runtime is a queue of its own, to the nanosecond") {
  const Json file = queue({{"runtimes", 3}, {"load", 1.8}});
  const Experiment experiment = parse_experiment(file.dump(), {});
  const Settings& settings = experiment.grid.series[0].cases[0].settings;
  std::vector<double> waits;
  for (std::uint64_t runtime = 1; runtime <= 3; ++runtime) {
    Duration free{};
    for (const Call& call : calls_of(experiment.flows, settings, experiment.length(), 1, runtime)) {
      free = std::max(free, call.time);
      waits.push_back(Milliseconds(free - call.time).count());
      free += std::chrono::milliseconds(1);
    }
  }
  std::ranges::sort(waits);
  measure(file);
  CHECK(figure(0, "lane ", "confirmed") == static_cast<double>(waits.size()));
  CHECK(figure(0, "lane ", "dispatch_p50_ms") == waits[(waits.size() - 1) / 2]);
  CHECK(figure(0, "lane ", "dispatch_p99_ms") == waits[((waits.size() * 99) - 1) / 100]);
  CHECK(figure(0, "lane ", "dispatch_worst_ms") == waits.back());
  CHECK(figure(0, "lane ", "parked_turn_ms") == Approx(figure(0, "lane ", "dispatch_mean_ms")));
}

TEST_CASE_FIXTURE(Laboratory, "throughput stops at what the runner can do, and the backlog is still timed") {
  measure(queue({{"load", 4}}));
  CHECK(figure(0, "all ", "throughput_per_s") == Approx(1000).epsilon(0.01));
  CHECK(figure(0, "all ", "unfinished") == 0);
  CHECK(figure(0, "all ", "dispatch_worst_ms") > 800);
}

}  // namespace
}  // namespace weft::cli
