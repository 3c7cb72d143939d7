// What <weft/replay.hpp> declares.

#include <weft/replay.hpp>

#include "replay/command.hpp"
#include "replay/fault_watch.hpp"
#include "replay/replay.hpp"
#include "replay/scripted_body.hpp"
#include "scenario/source.hpp"
#include "scenario/wording.hpp"

#include <fmt/core.h>

#include <sstream>

namespace weft::cli {
namespace {

/// Puts the host's nodes on each runtime, and learns their names.
class HostGraph final : public Observer {
 public:
  HostGraph(const ScenarioGraph& graph, const ScenarioOptions& options) : graph_(graph), options_(options) {}

  void before_start(const Participant& who, Options& options) override {
    if (gets_graph(who) && options_.configure) options_.configure(options);
  }

  void after_start(Participant& who, Simulation& simulation, const BodyHooks& hooks) override {
    if (!gets_graph(who) || !graph_) return;
    who.host = std::make_unique<ScenarioRuntime>(ScenarioRuntime{
        .name = who.name, .runtime = who.running(), .simulation = simulation, .saw = hooks.on_seen});
    try {
      graph_(*who.host);
    } catch (const std::exception& thrown) {
      throw BadFile(0,
                    fmt::format("the host's graph threw on runtime {}: {}", quote(who.name), thrown.what()));
    } catch (...) {
      throw BadFile(0, fmt::format("the host's graph threw on runtime {}", quote(who.name)));
    }
    for (const auto& [name, handle] : who.host->nodes) learn(name);
  }

  void on_run(At /*at*/, const RunTrace& run) override { learn(run.node); }
  void on_event(At /*at*/, const EventTrace& event) override { learn(event.stream); }
  void on_transition(At /*at*/, const TransitionTrace& transition) override { learn(transition.name); }
  void on_error(At /*at*/, const Error& error) override { learn(error.node()); }
  void on_seen(At /*at*/, const std::string& effect, const Json& /*value*/) override { learn(effect); }

  void at_end(Participant& who, Simulation& simulation) override {
    if (!gets_graph(who) || !who.runtime) return;
    for (const NodeInfo& node : answer(simulation, who.running().nodes())) learn(node.name);
    listed_ = true;
  }

  /// Throws `BadFile` for a name in the file that nothing has borne, since a claim such as "no runs" would
  /// hold of any misspelling.
  void check_names(const Scenario& scenario) const {
    for (const auto& [name, line] : scenario.host_names) {
      if (!listed_ || names_.contains(name)) continue;
      throw BadFile(line, fmt::format("nothing in the file or in the host's graph is named {}{}", quote(name),
                                      suggestion(name, {names_.begin(), names_.end()})));
    }
  }

 private:
  static bool gets_graph(const Participant& who) { return who.name != "store"; }
  void learn(const std::string& name) { names_.insert(without_hash(name)); }

  const ScenarioGraph& graph_;
  const ScenarioOptions& options_;
  std::set<std::string> names_;
  /// Only a running runtime can name the nodes that never ran.
  bool listed_ = false;
};

ScenarioResult replay_for_host(const std::string& file, const std::function<Scenario()>& read,
                               const ScenarioGraph& graph, const ScenarioOptions& options) {
  ScenarioResult result;
  try {
    const Scenario scenario = read();
    if (scenario.audit) throw BadFile(0, "an audit has no model of a host's graph");
    HostGraph host(graph, options);
    FaultWatch faults(scenario);
    ReplayResult replayed = replay(scenario, {.seed = options.seed.value_or(scenario.seed),
                                              .store = options.store,
                                              .observers = {&host, &faults}});
    if (replayed.failures.empty()) replayed.failures = faults.failures();
    host.check_names(scenario);
    result.checks = replayed.checks;
    for (const Failure& failure : replayed.failures) {
      std::ostringstream text;
      print_failure(text, file, failure);
      result.failures.push_back(text.str());
      result.failures.back().pop_back();
    }
  } catch (const BadFile& bad) {
    result.failures.push_back(printable(fmt::format("{}: {}", place(file, bad.line()), bad.what())));
  } catch (const Error& error) {
    result.failures.push_back(printable(fmt::format("{}: {}", file, error.what())));
  }
  return result;
}

}  // namespace
}  // namespace weft::cli

namespace weft {

std::string ScenarioResult::report() const { return cli::join(failures, "\n"); }

ScenarioResult replay_file(const std::string& path, const ScenarioGraph& graph,
                           const ScenarioOptions& options) {
  return cli::replay_for_host(
      path, [&] { return cli::load_scenario(path, cli::Nodes::file_and_host); }, graph, options);
}

ScenarioResult replay_text(std::string_view text, const ScenarioGraph& graph,
                           const ScenarioOptions& options) {
  return cli::replay_for_host(
      "scenario", [&] { return cli::parse_scenario(text, cli::Nodes::file_and_host, "."); }, graph, options);
}

}  // namespace weft
