#pragma once

// Runs experiment files against a host's own graph. Link `weft::experiment`.

#include <weft/replay.hpp>

#include <nlohmann/json.hpp>

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace weft {

/// One runtime of one trial, which has just started. This lasts until the trial ends. Its `name` is its
/// number, counting from "1".
///
/// A body takes virtual time through the file's `costs`, or by calling `simulation.spend`.
struct ExperimentRuntime : ScenarioRuntime {
  /// The name of the variant that is being run.
  std::string variant;
  /// An object with every setting of the trial, as in the results.
  Json settings;
  std::uint64_t seed;
};

/// Registers the host's nodes, before the file's `steps`. A `ScenarioGraph` serves too. With several jobs,
/// several threads call it at once, each for a runtime of its own.
using ExperimentGraph = std::function<void(ExperimentRuntime&)>;

struct ExperimentOptions {
  /// The first seed, and how many. By default the file's.
  std::optional<std::uint64_t> seed{};
  std::optional<std::uint64_t> seeds{};
  /// How many trials run at once. No figure depends on it, unless the host's runtimes share some state.
  std::uint64_t jobs = 1;
  /// If set, results.csv, results.json and report.html are written to this folder, which is made if need be.
  std::optional<std::string> directory{};
  /// May change the options of each runtime, once the variant has chosen its lanes.
  std::function<void(Options&)> configure{};
};

struct ExperimentResult {
  /// What results.json holds. It is null if the experiment did not run to its end.
  Json json{};
  /// The tables that `weft experiment` prints.
  std::string tables{};
  /// What may make the figures mislead, such as a queue that is still growing.
  std::vector<std::string> warnings{};
  /// How many comparisons the file's `expect` made.
  std::uint64_t checks = 0;
  /// Each begins with the file and the line. A file that is bad, or a run that passes a limit, gives one.
  std::vector<std::string> failures{};

  [[nodiscard]] bool ok() const { return failures.empty(); }
  /// The failures, one to a line.
  [[nodiscard]] std::string report() const;
};

/// Runs an experiment to its end on a virtual clock. Its traces are found from the file's folder.
[[nodiscard]] ExperimentResult experiment_file(const std::string& path, const ExperimentGraph& graph,
                                               const ExperimentOptions& options = {});
/// The same for an experiment's text. Its traces are found from the working folder.
[[nodiscard]] ExperimentResult experiment_text(std::string_view text, const ExperimentGraph& graph,
                                               const ExperimentOptions& options = {});

}  // namespace weft
