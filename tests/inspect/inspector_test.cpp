#include <weft/inspect.hpp>
#include <weft/simulation.hpp>

#include <doctest/doctest.h>

#include <algorithm>
#include <atomic>
#include <stdexcept>
#include <thread>

namespace weft {
namespace {

using namespace std::chrono_literals;
using Lines = std::set<std::string>;

int number(Tx& tx, const Address& address) { return tx.find(address).value_or(0).get<int>(); }

/// An event changes `n`, which reaches an effect through two computations that take time.
Scope add_chain(Runtime& runtime, Simulation& simulation) {
  const auto taking = [&simulation](Duration cost, const char* input) {
    return [&simulation, cost, input](Tx& tx) {
      if (!tx.validating()) simulation.spend(cost);
      return number(tx, input);
    };
  };
  Scope scope;
  scope.add(runtime.compute("inner", taking(5ms, "n")));
  scope.add(runtime.compute("outer", taking(2ms, "inner")));
  scope.add(runtime.effect("view", [](Tx& tx) { number(tx, "outer"); }));
  scope.add(runtime.handler("add", [](Tx& tx, const Json&) { tx.set("n", number(tx, "n") + 1); }));
  scope.add(runtime.handler("relay", [](Tx& tx, const Json&) { tx.send("add"); }));
  return scope;
}

struct Inspected {
  explicit Inspected(Options options = {}, InspectorLimits limits = {})
      : inspector(limits),
        runtime(simulation.start(inspector.attach(std::move(options)))),
        scope(add_chain(runtime, simulation)) {
    // With the space loaded first, no attempt is abandoned.
    runtime.set("n", 0);
    simulation.settle();
  }

  void send(const char* stream) {
    runtime.send(stream);
    simulation.settle();
  }

  Simulation simulation;
  Inspector inspector;
  Runtime runtime;
  Scope scope;
};

/// A trace, read as a viewer does. Slices on one track must nest, and an arrow binds to the innermost.
struct Picture {
  explicit Picture(const Json& trace) {
    for (const Json& event : trace.at("traceEvents")) {
      if (event["ph"] == "M") tracks.insert(event["args"]["name"].get<std::string>());
      if (event["ph"] == "X") slices.push_back(event);
    }
    int crossings = 0;
    for (const Json& left : slices) {
      for (const Json& right : slices) {
        if (holds(left, right) && end(right) > end(left)) ++crossings;
      }
    }
    CHECK(crossings == 0);
    std::map<int, std::string> tails;
    for (const Json& event : trace.at("traceEvents")) {
      if (event["ph"] == "s") tails[event["id"].get<int>()] = bound(event);
      if (event["ph"] == "f")
        arrows.insert(tails.at(event["id"].get<int>()).append(" > ").append(bound(event)));
    }
  }

  static long nanoseconds(const Json& time) { return std::lround(time.get<double>() * 1000); }
  static long end(const Json& slice) { return nanoseconds(slice["ts"]) + nanoseconds(slice["dur"]); }
  static bool holds(const Json& slice, const Json& event) {
    return slice["tid"] == event["tid"] && slice["ts"] <= event["ts"] &&
           nanoseconds(event["ts"]) < end(slice);
  }
  [[nodiscard]] std::string bound(const Json& event) const {
    const Json* inner = nullptr;
    for (const Json& slice : slices) {
      if (holds(slice, event) && (inner == nullptr || slice["ts"] > (*inner)["ts"])) inner = &slice;
    }
    return inner != nullptr ? (*inner)["name"].get<std::string>() : "nothing";
  }

  std::vector<Json> slices;
  Lines tracks, arrows;
};

TEST_CASE("counters and timings tell a node's own time from that of its inputs") {
  Inspected rig({.on_error = [](const Error&) {}});
  const Handle broken =
      rig.runtime.handler("broken", [](Tx&, const Json&) { throw std::runtime_error("no"); });
  rig.send("add");
  rig.send("broken");
  const Counters counters = rig.inspector.counters();
  CHECK(counters.runs == 8);
  CHECK(counters.failed_runs == 1);
  CHECK(counters.attempts >= counters.runs);
  CHECK(counters.changes == 6);
  CHECK(counters.messages > 0);
  CHECK(counters.events.at(EventState::handled) == 1);
  CHECK(counters.events.at(EventState::failed) == 1);

  const std::vector<NodeStats> nodes = rig.inspector.nodes();
  REQUIRE(nodes.size() == 5);
  CHECK(nodes[0].name == "inner");
  CHECK(nodes[0].own == 10ms);
  CHECK(nodes[1].name == "outer");
  CHECK(nodes[1].runs == 2);
  // Only its first run set off that of its input.
  CHECK(nodes[1].total == 9ms);
  CHECK(nodes[1].own == 4ms);
  CHECK(nodes[1].longest == 7ms);
  CHECK(std::ranges::find(nodes, "broken", &NodeStats::name)->failed_runs == 1);
}

TEST_CASE("a breakpoint comes before the body, may call the inspector, and cannot stop the run") {
  std::vector<std::string> errors;
  Inspected rig({.on_error = [&](const Error& error) { errors.push_back(error.message()); }});
  std::vector<std::uint64_t> runs_at_break;
  const std::uint64_t before = rig.inspector.counters().runs;
  rig.inspector.break_on("outer", [&](const StartTrace& start) {
    runs_at_break.push_back(rig.inspector.counters().runs - before);
    rig.inspector.break_on(start.node, nullptr);
    throw std::runtime_error("from the breakpoint");
  });
  // With no debugger, the default lets the process live.
  rig.inspector.break_on("view");
  rig.send("add");
  rig.send("add");
  CHECK(runs_at_break == std::vector<std::uint64_t>{2});
  CHECK(errors == std::vector<std::string>{"from the breakpoint"});
  CHECK(rig.runtime.get("outer") == 2);
  CHECK_THROWS_AS(static_cast<void>(rig.inspector.attach()), Error);
}

TEST_CASE("the diagnosis names the nodes that do not settle, and those that are not idempotent") {
  int reports = 0;
  Inspected rig({.on_non_settling = [&](const auto&) { ++reports; }, .check_idempotency = true});
  rig.scope.add(rig.runtime.effect("ping", [](Tx& tx) { tx.set("a", number(tx, "b") + 1); }));
  rig.scope.add(rig.runtime.effect("pong", [](Tx& tx) { tx.set("b", number(tx, "a") + 1); }));
  rig.scope.add(rig.runtime.compute("dice", [calls = 0](Tx&) mutable { return ++calls; }));
  rig.runtime.pull("dice");
  rig.simulation.advance(1s);
  const Diagnosis diagnosis = rig.inspector.diagnosis();
  CHECK(reports == 1);
  CHECK(!diagnosis.non_settling.empty());
  for (const auto& [name, episodes] : diagnosis.non_settling) {
    CHECK(Lines{"ping", "pong"}.contains(name));
    CHECK(episodes == 1);
  }
  CHECK(Json(diagnosis.non_idempotent).dump() == R"({"dice":"it returned 1 and then 2"})");
}

TEST_CASE("a trace has a track for each actor and lane, and arrows from cause to run") {
  Inspected rig({.lanes = Lanes::stream});
  rig.send("relay");
  const Picture picture(rig.inspector.trace());
  for (const char* track : {"runner actor", "invalidation actor", "settle actor", "persistence actor",
                            "lane actor", "lane add", "lane relay", "inputs", "runs"}) {
    CAPTURE(Json(picture.tracks).dump());
    CHECK(picture.tracks.contains(track));
  }
  CHECK(Json(picture.arrows) ==
        Json(Lines{"send relay > relay waiting", "relay waiting > relay", "relay > add waiting",
                   "add waiting > add", "add > n changed", "n changed > inner", "inner changed > outer",
                   "outer changed > view"}));
}

TEST_CASE("a transition's private runs have their own track") {
  Inspected rig;
  rig.runtime.transition("go", [](Tx& tx) { tx.set("n", 7); });
  rig.simulation.settle();
  const Picture picture(rig.inspector.trace());
  CHECK(picture.tracks.contains("transition go"));
  CHECK(picture.arrows.contains("go > inner"));
  CHECK(picture.arrows.contains("inner > outer"));
  CHECK(rig.inspector.counters().transitions.at(TransitionState::published) == 1);
}

TEST_CASE("every buffer keeps to its limit, and says that it was reached") {
  Inspected rig({}, {.nodes = 2, .trace_entries = 50, .recording_bytes = 1000});
  for (int i = 0; i < 100; ++i) rig.send("add");
  CHECK(rig.inspector.counters().runs == 403);
  CHECK(rig.inspector.nodes().size() == 2);
  const Json trace = rig.inspector.trace();
  CHECK(trace["otherData"]["dropped"] > 1000);
  const Picture picture(trace);
  CHECK(picture.slices.size() <= 50);
  CHECK(picture.arrows.contains("outer changed > view"));
  const std::string recorded = rig.inspector.scenario();
  CHECK(recorded.size() < 1200);
  CHECK(Json::parse(recorded)["note"] == "The recording reached its limit, and ends early.");
}

TEST_CASE("users' text stays text in DOT and in a trace") {
  Inspected rig({.on_error = [](const Error&) {}});
  rig.scope.add(rig.runtime.effect("\"];x[\\N&lt;\n\xFF", [](Tx&) { throw std::runtime_error("\xFE"); }));
  rig.scope.add(rig.runtime.compute("unread", [](Tx&) { return 0; }));
  rig.simulation.settle();
  CHECK(rig.inspector.trace().dump().find("\uFFFD") != std::string::npos);
  const std::string dot = to_dot(rig.runtime.graph().get(), "a\"b");
  CAPTURE(dot);
  for (const char* part :
       {R"(digraph "a\"b" {)", R"(label="\"];x[\\N&amp;lt;)", R"(d1 [label="n", shape=note];)", "d1 -> n1;",
        "n1 -> n2;", "n2 -> n3;", R"-(label="unread\n(dormant)")-"})
    CHECK(dot.find(part) != std::string::npos);
  CHECK(dot.find("d2") == std::string::npos);
  CHECK_THROWS_AS(static_cast<void>(to_dot({{"nodes", 1}})), Error);
}

/// All that a host's own hook hears of a busy run.
std::vector<std::string> history(std::uint64_t seed, bool inspected) {
  std::vector<std::string> heard;
  Simulation simulation({.seed = seed});
  Options options{.on_trace = [&](const Trace& trace) {
    Json line{trace.index(), simulation.now().count()};
    if (const auto* run = std::get_if<RunTrace>(&trace)) line.push_back({run->node, run->causes.size()});
    if (const auto* event = std::get_if<EventTrace>(&trace)) line.push_back({event->delivery, event->state});
    heard.push_back(line.dump());
  }};
  const Inspector inspector;
  options.check_idempotency = inspected;
  Runtime runtime = simulation.start(inspected ? inspector.attach(options) : options);
  Runtime peer = simulation.start();
  Scope scope = add_chain(runtime, simulation);
  scope.add(runtime.effect("slow", [](Tx& tx) { number(tx, "inner"); }, {.gate = {.debounce = 20ms}}));
  inspector.break_on("outer", [&](const StartTrace& start) { static_cast<void>(runtime.why(start.node)); });
  for (int i = 0; i < 12; ++i) {
    runtime.send(i % 2 == 0 ? "add" : "relay");
    if (i % 3 == 0) peer.set("n", 100 * i);
    if (i % 5 == 0) runtime.transition("go", [i](Tx& tx) { tx.set("n", -i); });
    for (int turn = 0; turn < 3 * i; ++turn) simulation.step();
  }
  simulation.advance(5s);
  CHECK((inspector.counters().runs > 20) == inspected);
  return heard;
}

TEST_CASE("the same things happen, at the same times, with everything on and off") {
  for (std::uint64_t seed = 1; seed <= 10; ++seed)
    CHECK(Json(history(seed, true)) == Json(history(seed, false)));
}

TEST_CASE("other threads may read an inspector while its runtime works") {
  const Inspector inspector({.trace_entries = 100});
  Runtime runtime(inspector.attach());
  const Handle add = runtime.handler("add", [](Tx& tx, const Json&) { tx.set("n", number(tx, "n") + 1); });
  std::atomic<int> breaks = 0;
  {
    const std::jthread reader([&](const std::stop_token& stop) {
      while (!stop.stop_requested()) {
        inspector.break_on("add", [&](const StartTrace&) { ++breaks; });
        static_cast<void>(inspector.trace().size() + inspector.scenario().size() + inspector.nodes().size());
      }
    });
    inspector.break_on("add", [&](const StartTrace&) { ++breaks; });
    for (int i = 0; i < 100; ++i) runtime.send("add").wait();
  }
  CHECK(breaks >= 100);
  CHECK(inspector.counters().events.at(EventState::handled) == 100);
  CHECK(!Picture(inspector.trace()).arrows.empty());
}

}  // namespace
}  // namespace weft
