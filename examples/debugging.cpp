// Looks inside a live runtime, and then replays what happened to it as a test would.

#include <weft/inspect.hpp>
#include <weft/replay.hpp>
#include <weft/weft.hpp>

#include <fstream>
#include <iostream>
#include <memory>

namespace {

/// The application's graph.
struct Cart {
  explicit Cart(weft::Runtime& rt) {
    auto qty = rt.cell<int>("cart/qty");
    auto total = scope.add(rt.compute("total", [=](weft::Tx& tx) { return 250 * tx.find(qty).value_or(0); }));
    scope.add(rt.compute("tax", [=](weft::Tx& tx) { return tx.get(total) / 5; }));
    scope.add(rt.effect("view", [=, this](weft::Tx& tx) { shown = tx.get(total); }));
    scope.add(
        rt.handler<int>("add", [=](weft::Tx& tx, int n) { tx.set(qty, tx.find(qty).value_or(0) + n); }));
  }

  int shown = 0;
  weft::Scope scope;
};

}  // namespace

int main(int argc, char** argv) {
  const weft::Inspector inspector;
  weft::Runtime rt{inspector.attach({.store = "memory", .check_idempotency = true})};
  Cart cart(rt);
  rt.idle().wait();

  inspector.break_on("add", [](const weft::StartTrace& start) { std::cout << "at " << start.node << '\n'; });
  rt.send("add", 2).wait();
  rt.idle().wait();

  std::cout << "view " << rt.why("view") << '\n';
  std::cout << "tax " << rt.why("tax") << '\n';

  std::cout << inspector.counters().runs << " runs\n";
  for (const weft::NodeStats& node : inspector.nodes()) {
    if (node.longest > std::chrono::seconds(30)) std::cout << node.name << " is slow\n";
  }
  for (const auto& [node, difference] : inspector.diagnosis().non_idempotent)
    std::cout << node << ": " << difference << '\n';

  if (argc > 1) {
    const std::string folder = argv[1];
    std::ofstream(folder + "/graph.dot") << weft::to_dot(rt.graph().get());
    std::ofstream(folder + "/trace.json") << inspector.trace();
    std::ofstream(folder + "/recorded.json") << inspector.scenario();
  }

  const auto graph = [](weft::ScenarioRuntime& on) { on.state = std::make_shared<Cart>(on.runtime); };
  weft::Json recorded = weft::Json::parse(inspector.scenario());
  recorded["steps"].push_back(R"({"expect": {"values": {"total": 500}, "runs": {"view": 2}}})"_json);
  const weft::ScenarioResult result = weft::replay_text(recorded.dump(), graph);
  std::cout << (result.ok() ? "the replay agrees" : result.report()) << '\n';
  return result.ok() ? 0 : 1;
}
