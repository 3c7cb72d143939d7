#include "laboratory.hpp"

#include "scenario/source.hpp"

#include <weft/experiment.hpp>

namespace weft::cli {
namespace {

using std::chrono::milliseconds;

TEST_CASE_FIXTURE(Laboratory, "a graph in C++ gives the figures of the same graph in Lua") {
  Json file = queue(R"j({"runtimes": 2, "latency": 6, "duration": 300, "load": 0.1, "lanes": "stream",
    "costs": {"job": {"exponential": 1}},
    "steps": [{"handler": "job", "run": "set('n', (get('n') or 0) + 1) send('log:add')"},
              {"handler": "log:add", "run": "error('full')", "cost": 2}]})j"_json);
  measure(file);
  REQUIRE(figure(0, "all ", "conflicts") > 0);

  const ScenarioGraph graph = [](ScenarioRuntime& on) {
    on.nodes["job"] = on.runtime.handler("job", [](Tx& tx, const Json& /*event*/) {
      tx.set(Address("n"), tx.find(Address("n")).value_or(0).get<int>() + 1);
      tx.send(Address("log:add"));
    });
    on.nodes["log:add"] = on.runtime.handler("log:add", [&on](Tx& /*tx*/, const Json& /*event*/) {
      on.simulation.spend(milliseconds(2));
      throw std::runtime_error("full");
    });
  };
  file.erase("steps");
  save("host.json", file.dump());
  const ExperimentResult result =
      experiment_file(folder_ / "host.json", graph, {.directory = folder_ / "out"});
  REQUIRE_MESSAGE(result.ok(), result.report());
  CHECK((result.json["variants"] == results_["variants"]));
  CHECK((Json::parse(read_file(folder_ / "out/results.json")) == result.json));
  CHECK(result.tables.find("lane log:add") != std::string::npos);
  CHECK(result.warnings.size() == 1);
}

TEST_CASE_FIXTURE(Laboratory, "a host sees each trial's variant and settings, and keeps its own hooks") {
  std::vector<std::string> trials;
  int runs = 0;
  const auto graph = [&](ExperimentRuntime& on) {
    trials.push_back(on.variant + on.settings["latency"].dump() + '/' + std::to_string(on.seed) + '/' +
                     on.name);
    const auto begin_transition = [&on](Tx& /*tx*/, const Json& /*event*/) {
      on.runtime.transition("own", [](Tx& tx) { tx.set(Address("x"), 1); });
    };
    on.nodes["job"] = on.runtime.handler("job", begin_transition);
  };
  const auto count_runs = [&](Options& options) {
    options.on_trace = [&](const Trace& trace) {
      const auto* run = std::get_if<RunTrace>(&trace);
      if (run != nullptr && run->node == "job") ++runs;
    };
  };
  const Json file = queue(R"({"steps": [], "sweep": {"latency": [1, 2]}, "variants": [{"name": "v"}],
    "arrivals": [{"send": "job", "process": "steady", "rate": 3}],
    "expect": [{"figure": "confirmed", "min": 3, "max": 3}]})"_json);
  const ExperimentResult result =
      experiment_text(file.dump(), graph, {.seed = 7, .seeds = 2, .configure = count_runs});
  CHECK_MESSAGE(result.ok(), result.report());
  CHECK(result.checks == 2);
  CHECK(trials == std::vector<std::string>{"v1/7/1", "v1/8/1", "v2/7/1", "v2/8/1"});
  CHECK(runs == 4 * 3);
}

TEST_CASE_FIXTURE(Laboratory, "what goes wrong with a host's experiment is a failure in its result") {
  const auto report = [](
                          const Json& patch, const ExperimentGraph& graph = [](ExperimentRuntime& /*on*/) {
                          }) { return experiment_text(queue(patch).dump(), graph).report(); };
  CHECK(report({{"duration", 5}}, [](ExperimentRuntime& /*on*/) { throw std::runtime_error("no"); }) ==
        "experiment: the host's graph threw: no");
  CHECK(report({{"confirmed", true}}).starts_with("experiment:1: 'confirmed' can list only the file's own"));
  CHECK(report(R"({"steps": [], "duration": 9, "expect": [{"figure": "confirm_p99_ms", "max": 1}]})"_json)
            .ends_with("but no work gave that figure"));
  CHECK(experiment_file(folder_ / "none.json", {}).report().ends_with("No such file or directory"));
  CHECK(experiment_text(queue(Json::object()).dump(), {}, {.jobs = 0}).report() ==
        "experiment: the number of jobs must be from 1 to 256");
}

}  // namespace
}  // namespace weft::cli
