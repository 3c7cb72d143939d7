// A host's graph under scenarios and recordings, and the options of `weft replay` that look inside.

#include <weft/inspect.hpp>
#include <weft/replay.hpp>

#include "replay/command.hpp"

#include <doctest/doctest.h>
#include <unistd.h>

#include <filesystem>
#include <fstream>
#include <sstream>

namespace weft {
namespace {

namespace fs = std::filesystem;
using namespace std::chrono_literals;

int number(Tx& tx, const Address& address) { return tx.find(address).value_or(0).get<int>(); }

std::string file_of(const std::string& steps) {
  return std::string("{\"scenario\": 1, \"steps\": [\n").append(steps).append("\n]}");
}

void shop(ScenarioRuntime& on) {
  Runtime& runtime = on.runtime;
  on.nodes["total"] =
      runtime.compute("total", [](Tx& tx) { return 3 * number(tx, "qty"); }, {.fingerprint = "1"});
  on.nodes["view"] = runtime.split_effect(
      "view", [](Tx& tx) { return number(tx, "total"); },
      [saw = on.saw](Tx&, const int& total) { saw("view", total); });
  runtime.compute("unread", [](Tx&) { return 0; }).detach();
  runtime.boundary("tab", BoundaryKind::offscreen).detach();
  runtime.handler<int>("add", [](Tx& tx, int n) { tx.set("qty", number(tx, "qty") + n); }).detach();
}

TEST_CASE("steps and expectations may name a host's nodes, on every runtime and after a restart") {
  const ScenarioResult result = replay_text(file_of(R"j(
    {"send": "add", "event": 1, "after": 1}, {"advance": 1},
    {"expect": {"seen": {"view": [0, 3]}, "runs": {"view": 2, "total": 2, "unread": 0}, "dormant": ["unread"],
                "causes": {"view": ["total"]}, "events": {"add": {"handled": 1}}}},
    {"effect": "inside", "in": "tab", "run": "return get('total')"}, {"hide": "tab"},
    {"gate": "view", "debounce": 50},
    {"reject": "add", "with": "conflict"}, {"send": "add", "event": 1},
    {"expect": {"runs": {"add": 3}, "seen": {"inside": [3]}}},
    {"advance": 50}, {"expect": {"last": {"view": 6}}},
    {"remove": "view"}, {"expect": {"dormant": ["total"]}},
    {"stop": "clean"}, {"start": "resume"},
    {"expect": {"runs": {"total": 0}, "seen": {"view": [6]}}},
    {"pull": "qty", "on": "b"}, {"expect": {"last": {"view": 6}}, "on": "b"},
    {"pull": "qty", "on": "store"}, {"expect": {"runs": {"view": 0}}, "on": "store"})j"),
                                            shop);
  CHECK(result.report() == "");
  CHECK(result.checks == 15);
}

TEST_CASE("a host gets each failure, and each fault of the file, as text") {
  const auto report = [](const std::string& steps) { return replay_text(file_of(steps), shop).report(); };
  CHECK(report(R"({"set": "qty", "value": 2}, {"expect": {"values": {"total": 7}}})") ==
        "scenario:2: values 'total'\n  expected: 7\n  actual:   6");
  CHECK(report(R"({"expect": {"runs": {"totl": 0}}})") ==
        "scenario:2: nothing in the file or in the host's graph is named 'totl'; did you mean 'total'?");
  CHECK(report(R"({"remove": "unread"})").starts_with("scenario:2: runtime 'a' has nothing named 'unread'"));
  CHECK(report(R"({"gate": "nothing", "debounce": 1})").starts_with("scenario:2: runtime 'a' has nothing"));
  CHECK(report(R"({"hide": "view"})").starts_with("scenario:2: errors"));
  CHECK(report("{").starts_with("scenario:3: this is not JSON"));
  CHECK(replay_file("missing.json", shop).report().starts_with("missing.json: cannot read the file"));
  const auto broken = [](ScenarioRuntime&) { throw std::logic_error("oops"); };
  CHECK(replay_text(file_of(R"({"pull": "x"})"), broken).report() ==
        "scenario: the host's graph threw on runtime 'a': oops");
  const auto odd = [](ScenarioRuntime&) { throw 3; };
  CHECK(replay_text(file_of(R"({"pull": "x"})"), odd).report() ==
        "scenario: the host's graph threw on runtime 'a'");
}

TEST_CASE("a host is told of a reject that never fires, and its trace hook hears no more than it asked for") {
  std::size_t runs = 0;
  std::size_t changes = 0;
  const auto configure = [&](Options& options) {
    options.on_trace = [&](const Trace& trace) {
      runs += std::holds_alternative<RunTrace>(trace) ? 1 : 0;
      changes += std::holds_alternative<ChangeTrace>(trace) ? 1 : 0;
    };
  };
  const std::string file = file_of(R"({"send": "add", "event": 1}, {"reject": "add", "with": "conflict"})");
  CHECK(replay_text(file, shop, {.configure = configure}).report().starts_with("scenario:2: reject 'add'"));
  CHECK(runs > 0);
  CHECK(changes == 0);
}

TEST_CASE("a host may turn on the validator, and keep hooks of its own") {
  const auto graph = [](ScenarioRuntime& on) {
    on.runtime.compute("dice", [calls = 0](Tx&) mutable { return ++calls; }).detach();
  };
  const Inspector inspector;
  const auto configure = [&](Options& options) {
    options.check_idempotency = true;
    options = inspector.attach(options);
  };
  const std::string file = file_of(R"({"pull": "dice"})");
  CHECK(replay_text(file, graph).ok());
  CHECK(replay_text(file, graph, {.configure = configure}).report() ==
        "scenario:2: idempotency of 'dice'\n  expected: a second run changes nothing\n"
        "  actual:   it returned 1 and then 2");
  CHECK(inspector.diagnosis().non_idempotent.contains("dice"));
}

/// Shows every state that it passes through.
void ledger(Runtime& runtime, const std::function<void(const std::string&, Json)>& saw) {
  const auto showing = [saw](const char* name) {
    return [saw, name](Tx& tx) {
      saw(name, Json::array({tx.get("book"), tx.get("far:rate"), tx.find("me@user").value_or(nullptr),
                             number(tx, "qty"), number(tx, "tab@local")}));
    };
  };
  runtime.effect("all", showing("all")).detach();
  runtime.effect("calm", showing("calm"), {.gate = {.debounce = 30ms}}).detach();
  runtime.handler<int>("add", [](Tx& tx, int n) { tx.set("qty", number(tx, "qty") + n); }).detach();
}

TEST_CASE("a recording replays to the same runs, under every seed") {
  Simulation simulation;
  Runtime peer = simulation.start({.user = "u"});
  peer.set("book", {{"lines", {1, 2}}});
  peer.set("far:rate", 1.5);
  peer.set("me@user", "${i} \"é\"");
  simulation.advance(5ms);
  const Inspector inspector;
  Runtime live = simulation.start(inspector.attach({.user = "u", .lanes = Lanes::space}));
  Json seen;
  ledger(live, [&](const std::string& effect, Json value) { seen[effect].push_back(std::move(value)); });
  const auto append = [](Tx& tx) {
    for (int i = 0; i < 10; ++i) tx.push("book/lines", i);
    tx.set("qty", number(tx, "qty") + 10);
  };
  const std::vector<std::function<void()>> inputs{
      [&] { live.send("add", 2, {.id = "once"}); },
      [&] { live.send("add", 2, {.id = "once"}); },
      [&] { live.edit(append); },
      [&] { live.erase("book/lines/0"); },
      [&] { peer.edit(append); },
      [&] { live.edit([](Tx& tx) { tx.send("add", 5); }); },
      [&] { live.transition("go", [](Tx& tx) { tx.set("tab@local", 1); }); },
      [&] { live.erase("me@user"); },
      [&] { live.set("book/big", std::numeric_limits<std::uint64_t>::max()); }};
  for (std::size_t i = 0; i < inputs.size(); ++i) {
    simulation.advance(i % 3 == 2 ? 45ms : 10ms);
    inputs[i]();
  }
  simulation.advance(1s);
  // The first run, and one for each input but the duplicate, which never runs (Q6).
  REQUIRE(seen["all"].size() == 1 + inputs.size() - 1);
  REQUIRE(seen["calm"].size() == 5);

  CAPTURE(inspector.scenario());
  Json recorded = Json::parse(inspector.scenario());
  CHECK(recorded["lanes"] == "space");
  recorded["steps"].push_back({{"expect", {{"seen", seen}}}});
  for (std::uint64_t seed = 1; seed <= 10; ++seed) {
    const auto graph = [](ScenarioRuntime& on) { ledger(on.runtime, on.saw); };
    CHECK(replay_text(recorded.dump(), graph, {.seed = seed}).report() == "");
  }
}

TEST_CASE("a recording marks a rejected commit, and an empty one is a scenario too") {
  const Inspector inspector;
  CHECK(replay_text(inspector.scenario(), shop).report() == "");
  Simulation simulation;
  Runtime live = simulation.start(inspector.attach());
  simulation.reject(live, "edit", Simulation::Rejection::conflict);
  live.edit([](Tx& tx) { tx.set("qty", number(tx, "qty") + 1); });
  simulation.advance(1s);
  CHECK(inspector.scenario().find("a commit was rejected") != std::string::npos);
  CHECK(replay_text(inspector.scenario(), shop).report() == "");
}

struct Command {
  Command() { fs::create_directory(folder); }
  Command(const Command&) = delete;
  Command& operator=(const Command&) = delete;
  ~Command() { fs::remove_all(folder); }

  /// Returns the exit code.
  int run(const cli::ReplayCommand& command) {
    std::ostringstream both;
    const int code = cli::run(command, both, both);
    said = both.str();
    return code;
  }
  int run(const std::string& steps, cli::ReplayCommand command) {
    command.files.push_back(folder / "test.json");
    std::ofstream(command.files.back()) << file_of(steps);
    return run(command);
  }
  [[nodiscard]] bool says(const char* text) const { return said.find(text) != std::string::npos; }

  fs::path folder = fs::temp_directory_path() / std::string("weft-inspect-").append(std::to_string(getpid()));
  std::string said;
};

TEST_CASE_FIXTURE(Command, "--why explains each name, and --graph writes each runtime's snapshot") {
  const std::string steps = R"j(
    {"compute": "c", "run": "return get('s')"}, {"effect": "e", "run": "return get('c')"},
    {"effect": "gone", "run": ""}, {"remove": "gone"}, {"transition": "t", "run": ""},
    {"compute": "c", "run": "", "on": "b"}, {"set": "s", "value": 1})j";
  const std::string graph = folder / "graph.json";
  CHECK(run(steps, {.why = {"e", "main:c", "gone", "t"}, .graph = graph}) == 0);
  CHECK(says("\ne ran: c changed, because s changed, by the host's set\n"));
  CHECK(says("\n[b] main:c did not run: it is dormant"));
  CHECK(says("\ngone is not registered now, after 1 run\n"));
  CHECK(says("\nt has ended: published\n"));
  const Json graphs = Json::parse(std::ifstream(graph)).at("runtimes");
  CHECK(graphs.at("a").at("nodes").size() == 2);
  CHECK(graphs.at("b").at("nodes").size() == 1);

  CHECK(run(steps, {.json = true, .why = {"c"}}) == 0);
  CHECK(Json::parse(said)["runtimes"]["a"]["why"]["c"] == "ran: s changed, by the host's set");
  CHECK(run(steps, {.why = {"gome"}}) == 2);
  CHECK(says("did you mean 'gone'?"));
  CHECK(run(steps, {.graph = folder / "test.json"}) == 2);
  CHECK(says("overwrite an input"));
  CHECK(run(steps, {.trace = graph, .graph = graph}) == 2);
  CHECK(run(steps, {.files = {graph}, .graph = folder / "other.dot"}) == 2);
  CHECK(says("one scenario file"));
}

TEST_CASE_FIXTURE(Command, "the validator fails a replay, and its own runs take no time and print nothing") {
  CHECK(run(R"j({"compute": "c", "run": "push('log', 1)", "writes": ["log"]}, {"pull": "c"})j",
            {.check_idempotency = true}) == 1);
  CHECK(says("test.json:2: idempotency of 'c'"));
  CHECK(run(R"j({"compute": "c", "run": "print('hi') return 1", "cost": 5}, {"pull": "c"},
                {"effect": "e", "run": "return now()"}, {"expect": {"seen": {"e": [5]}}})j",
            {.check_idempotency = true}) == 0);
  CHECK(says("printed: hi"));
  CHECK(said.find("printed: hi") == said.rfind("printed: hi"));
}

TEST_CASE_FIXTURE(Command, "every scenario is narrated the same with everything on") {
  int files = 0;
  for (const fs::path& file : fs::recursive_directory_iterator(WEFT_SCENARIOS)) {
    if (file.extension() != ".json") continue;
    CAPTURE(file.string());
    CHECK(run({.files = {file}}) == 0);
    const std::string plain = said;
    CHECK(run({.files = {file},
               .trace = folder / "trace.json",
               .check_idempotency = true,
               .graph = folder / "graph.dot"}) == 0);
    CHECK(said == plain);
    ++files;
  }
  CHECK(files > 100);
}

}  // namespace
}  // namespace weft
