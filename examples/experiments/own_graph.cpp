// Finds the load at which a graph that is written in C++ gives out, and fails if that is too low.

#include <weft/experiment.hpp>
#include <weft/weft.hpp>

#include <iostream>

namespace {

constexpr std::string_view experiment = R"({
  "experiment": 1,
  "arrivals": [{"send": "order", "event": "${key}", "keys": 20, "process": "steady", "rate": 100}],
  "costs": {"order": 3},
  "duration": 2000,
  "sweep": {"load": [1, 2, 4]},
  "refine": 2,
  "expect": [{"figure": "saturation", "min": 3}]
})";

}  // namespace

int main() {
  const auto graph = [](weft::ExperimentRuntime& on) {
    on.nodes["order"] = on.runtime.handler<int>("order", [](weft::Tx& tx, int item) {
      const weft::Cell<int> sold("sold/" + std::to_string(item));
      tx.set(sold, tx.find(sold).value_or(0) + 1);
    });
  };
  const weft::ExperimentResult result = weft::experiment_text(experiment, graph, {.jobs = 2});
  if (!result.ok()) {
    std::cerr << result.report() << '\n';
    return 1;
  }
  const weft::Json& point = result.json["saturation"][0];
  std::cout << "It keeps up to load " << point["keeps_up"] << ", and gives out by " << point["gives_out"]
            << ".\n";
}
