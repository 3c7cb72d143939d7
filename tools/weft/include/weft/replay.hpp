#pragma once

// Replays scenario files against a host's own graph. Link `weft::replay`.

#include <weft/simulation.hpp>

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace weft {

/// One of a scenario's runtimes, which has just started or restarted. This lasts until it stops.
struct ScenarioRuntime {
  /// As in a step's `on`.
  std::string name;
  Runtime& runtime;
  /// For bodies that take virtual time. Leave the running of it to the replay.
  Simulation& simulation;
  /// Adds to an effect's list, for the expectations `seen` and `last`. Bodies may keep a copy.
  std::function<void(const std::string& effect, Json value)> saw;
  /// Whatever else must last as long, such as an object of the host's that owns handles.
  std::shared_ptr<void> state{};
  /// Keeps nodes registered, under the names by which the steps `remove` and `gate` reach them.
  std::map<std::string, Handle> nodes{};
};

/// Registers the host's nodes. It is not called for a runtime named `store`, which stands for other programs.
using ScenarioGraph = std::function<void(ScenarioRuntime&)>;

struct ScenarioOptions {
  /// By default the file's, or 1.
  std::optional<std::uint64_t> seed{};
  /// As in `Options::store`.
  std::string store = "memory";
  /// May change the options of each runtime that gets the graph. With `check_idempotency`, a node that the
  /// validator blames fails the replay.
  std::function<void(Options&)> configure{};
};

struct ScenarioResult {
  /// How many claims of `expect` steps were checked.
  std::uint64_t checks = 0;
  /// Each begins with the file and the line. A file that is bad, or cannot be read, gives one.
  std::vector<std::string> failures{};

  [[nodiscard]] bool ok() const { return failures.empty(); }
  /// The failures, one after another.
  [[nodiscard]] std::string report() const;
};

/// Runs a scenario to its end on this thread, with a virtual clock.
[[nodiscard]] ScenarioResult replay_file(const std::string& path, const ScenarioGraph& graph,
                                         const ScenarioOptions& options = {});
/// The same for a scenario's text, such as `Inspector::scenario` gives.
[[nodiscard]] ScenarioResult replay_text(std::string_view text, const ScenarioGraph& graph,
                                         const ScenarioOptions& options = {});

}  // namespace weft
