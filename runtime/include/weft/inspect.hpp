#pragma once

#include <weft/options.hpp>

#include <nlohmann/json.hpp>

#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <string>
#include <vector>

namespace weft {

/// How much an inspector keeps. Zero turns that part off.
struct InspectorLimits {
  /// Nodes in `Inspector::nodes`, and in each list of the diagnosis. Later ones are left out.
  std::size_t nodes = 100'000;
  /// Entries behind `Inspector::trace`. The oldest give way.
  std::size_t trace_entries = 100'000;
  /// The text behind `Inspector::scenario`. The recording ends there.
  std::size_t recording_bytes = std::size_t{16} << 20U;
};

/// Totals since the runtime started.
struct Counters {
  std::uint64_t attempts = 0;  ///< Calls of bodies, with those that were abandoned or left pending.
  std::uint64_t runs = 0;
  std::uint64_t failed_runs = 0;
  std::uint64_t changes = 0;
  std::uint64_t messages = 0;  ///< Between the actors.
  /// How often each state was entered. One that never was has no entry.
  std::map<EventState, std::uint64_t> events{};
  std::map<TransitionState, std::uint64_t> transitions{};
};

/// The finished runs of all that have had this name and kind. Times are by the runtime's clock.
struct NodeStats {
  std::string name;
  NodeKind kind;
  std::uint64_t runs = 0;
  std::uint64_t failed_runs = 0;
  Duration total{};
  Duration own{};  ///< The total, less the runs that its reads set off.
  Duration longest{};
};

/// The nodes that have misbehaved since the runtime started.
struct Diagnosis {
  /// Each with the number of its episodes.
  std::map<std::string, std::uint64_t> non_settling{};
  /// Each with what a second run first did differently. It needs `Options::check_idempotency`.
  std::map<std::string, std::string> non_idempotent{};
};

/// Raises SIGTRAP if a debugger is attached to this process, and otherwise does nothing.
void stop_in_debugger(const StartTrace& start);

/// Follows one runtime through its trace, and changes nothing about what runs.
///
/// Every call is safe from any thread, and from a body or a hook. Copies refer to the same inspector, and it
/// may outlive its runtime or be destroyed first.
class Inspector {
 public:
  explicit Inspector(InspectorLimits limits = {});

  /// Returns the options for the runtime to follow. The hooks in them hear what they would have heard. A
  /// second call throws `bad_argument`.
  [[nodiscard]] Options attach(Options options = {}) const;

  /// Calls `action` on the runner before each call of a body of that name, in place of any earlier action. A
  /// null one clears the breakpoint. What it throws goes to `Options::on_error`, and the body still runs.
  void break_on(const std::string& node,
                std::function<void(const StartTrace&)> action = stop_in_debugger) const;

  [[nodiscard]] Counters counters() const;
  /// Those that have run, with the greatest own time first.
  [[nodiscard]] std::vector<NodeStats> nodes() const;
  [[nodiscard]] Diagnosis diagnosis() const;
  /// The latest activity in Chrome's trace format, which Perfetto opens.
  [[nodiscard]] Json trace() const;
  /// The runtime's inputs so far, as the text of a scenario file for `<weft/replay.hpp>`.
  [[nodiscard]] std::string scenario() const;

 private:
  class State;
  std::shared_ptr<State> state_;
};

/// Draws what `Runtime::graph` gave, in Graphviz's language. Throws `bad_argument` for any other JSON.
[[nodiscard]] std::string to_dot(const Json& graph, const std::string& title = "weft");

}  // namespace weft
