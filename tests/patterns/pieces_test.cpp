#include "tests/patterns/workshop.hpp"

namespace weft::test {
namespace {

struct Shop : Simulated {
  Workshop shop{*this};
};

/// Doubles its argument `n`, which `put` sets, and counts the events of `tick`.
Pattern doubler() {
  return pattern(R"(
    'argument': {'properties': {'n': {'type': 'integer'}, 'unit': {'default': 'm'}}, 'required': ['n']},
    'state': {'ticks': 0},
    'nodes': {
      'twice': {'lift': 'twice', 'input': {'item': {'$': 'argument/n'}}},
      'put': {'handler': 'assign', 'input': {'to': {'$': 'argument/n', 'asCell': true}}},
      'tick': {'handler': 'bump', 'input': {'to': {'$': 'state/ticks', 'asCell': true}}}},
    'result': {'twice': {'$': 'twice'}, 'unit': {'$': 'argument/unit'}, 'ticks': {'$': 'state/ticks'},
               'put': {'$': 'put'}, 'tick': {'$': 'tick'}})");
}

/// The same pattern, named `kid`, inside one with those fields.
Pattern parent_of_doubler(const std::string& fields) {
  Json kid = doubler().json();
  kid["name"] = "kid";
  return pattern("'patterns': {'kid': " + kid.dump() + "}, " + fields);
}

Pattern nursery() {
  return parent_of_doubler(R"(
    'state': {'kids': []},
    'nodes': {
      'spawn': {'handler': 'spawn', 'starts': ['kid'], 'input': {'to': {'$': 'state/kids', 'asCell': true}}},
      'dismiss': {'handler': 'dismiss', 'input': {'to': {'$': 'state/kids', 'asCell': true}}}},
    'result': {'kids': {'$': 'state/kids'}, 'spawn': {'$': 'spawn'}, 'dismiss': {'$': 'dismiss'}})");
}

constexpr const char* nursery_nodes = "a.dismiss a.spawn a.started@local";
constexpr const char* kid_nodes = " a.spawn.piece a.spawn.piece.put a.spawn.piece.tick a.spawn.piece.twice";

TEST_CASE_FIXTURE(Shop, "the builder writes the JSON form, and runs no body") {
  PatternBuilder build(
      "p", json("{'properties': {'n': {'type': 'integer'}, 'unit': {'default': 'm'}}, 'required': ['n']}"));
  const Wire n = PatternBuilder::argument().key("n");
  const Wire ticks = build.state("ticks", 0);
  const Pattern built = build.build({{"twice", build.lift("twice", "twice", {{"item", n}})},
                                     {"unit", PatternBuilder::argument().key("unit")},
                                     {"ticks", ticks},
                                     {"put", build.handler("put", "assign", {{"to", n.as_cell()}})},
                                     {"tick", build.handler("tick", "bump", {{"to", ticks.as_cell()}})}});
  CHECK(built.json() == doubler().json());
  CHECK(Pattern::parse(built.json().dump()).json() == built.json());
  CHECK(refusal([&] { build.lift("put", "echo", 1); }) == "bad_argument: at /nodes: 'put' is used twice");
  CHECK(ran() == "");
}

TEST_CASE("a malformed pattern is refused, with its place") {
  const auto fault = [](const std::string& fields) {
    return refusal([&] { pattern(fields); }).substr(std::string_view("bad_argument: at ").size());
  };
  CHECK(fault("'node': {}").starts_with("/node: 'node' is not one of pattern, name"));
  CHECK(fault("'nodes': []") == "/nodes: expected an object, but found an array");
  CHECK(fault("'nodes': {'a': {}}").starts_with("/nodes/a: a node needs one of"));
  CHECK(fault("'nodes': {'a.b': {'lift': 'f'}}").starts_with("/nodes/a.b: the name 'a.b' may not hold"));
  CHECK(fault("'result': [{'$': 'x/y'}]").starts_with("/result/0: there is no node named 'x'"));
  CHECK(fault("'result': {'$': 'state/x'}") == "/result: the state has no 'x'");
  CHECK(fault("'argument': {'properties': {}}, 'result': {'$': 'argument/x'}") ==
        "/result: the argument's schema has no 'x'");
  CHECK(fault("'result': {'$': 'item'}").starts_with("/result: 'item' is known only in"));
  CHECK(fault("'nodes': {'a': {'map': [], 'lift': 'f'}}").starts_with("/nodes/a/map: expected a wire"));
  CHECK(fault("'nodes': {'a': {'map': {'$': 'argument'}}}").starts_with("/nodes/a: it needs either"));
  CHECK(fault("'nodes': {'a': {'handler': 'f', 'starts': ['q']}}") ==
        "/nodes/a/starts/0: there is no pattern named 'q'");
  CHECK(fault("'argument': {'items': {'$ref': '#/x'}}") ==
        "/argument/items/$ref: the $ref '#/x' leads nowhere");
  CHECK(fault("'nodes': {'a': {'pattern': 'q'}}, 'patterns': {'q': {'nodes': {'b': {'pattern': 'p'}}}}") ==
        "/patterns/q/nodes/b/pattern: 'p' includes itself without end: p > q > p");

  std::string doubling = "'patterns': {'q0': {}";
  for (int i = 1; i <= 60; ++i) {
    const std::string below = "{'pattern': 'q" + std::to_string(i - 1) + "'}";
    doubling += ", 'q" + std::to_string(i) + "': {'nodes': {'l': " + below + ", 'r': " + below + "}}";
  }
  CHECK(fault(doubling + "}").ends_with("a pattern has at most 100000 nodes"));
  CHECK(refusal([] { Pattern::parse("{\"pattern\": 1,\r\n\"name\": 1}"); }) ==
        "bad_argument: line 2: at /name: expected a string, but found a number");
  CHECK(refusal([] { Pattern::parse(std::string_view("\xFF\xFE{\0}\0", 6)); }) ==
        "bad_value: line 1: the file is UTF-16 or not text; save it as UTF-8");
}

TEST_CASE_FIXTURE(Shop, "an unknown implementation fails the start whole") {
  const Future<> started = shop.start("a", pattern(R"('state': {'s': 1}, 'nodes': {'fine': {'lift': 'echo'}},
      'patterns': {'q': {'nodes': {'n': {'lift': 'nope'}}}})"));
  CHECK(refusal([&] { started.get(); }) ==
        "bad_argument: at /patterns/q/nodes/n/lift: there is no implementation named 'nope'");
  CHECK(errors() == "start:bad_argument");
  CHECK(nodes() == "");
  CHECK(stored("a") == "absent");
  CHECK(stored(Pieces::state("a")) == "absent");
  CHECK(code_of(shop.resume("a")) == "absent");
  CHECK(errors() == "resume:absent");
}

TEST_CASE("starting writes the argument, the links and the initial values in one commit") {
  std::vector<std::string> commits;
  const auto record = [&](const CommitRecord& commit) {
    std::string& written = commits.emplace_back();
    for (const CommitRecord::Write& write : commit.writes) written += unhashed(write.address.str()) + " ";
  };
  Rig rig(std::make_shared<Simulation>(SimulationOptions{.on_commit = record}));
  Workshop shop(rig);
  shop.start("a", doubler(), {{"n", 1}});
  CHECK(commits == std::vector<std::string>{"weft.pattern weft.pieces/a a.cells a "});
  CHECK(rig.stored(Pieces::argument("a")) == R"({"n":1,"unit":"m"})");
  shop.send("a/tick");
  shop.stop("a");
  shop.start("a", doubler(), {{"n", 2}});
  CHECK(shop.whole("a/ticks") == "1");
  CHECK(shop.whole("a/twice") == "4");
}

TEST_CASE_FIXTURE(Shop, "a piece computes nothing until demanded, and a second start adds nothing") {
  shop.start("a", doubler(), {{"n", 1}});
  CHECK(shop.nodes() == "a.put a.tick a.twice");
  CHECK(code_of(shop.start("a", doubler(), {{"n", 5}})) == "none");
  CHECK(code_of(shop.resume("a")) == "none");
  CHECK(shop.nodes() == "a.put a.tick a.twice");
  CHECK(pull("a/unit") == R"("m")");
  CHECK(shop.ran() == "");
  CHECK(pull("a/twice") == "2");
  CHECK(shop.ran() == "a.twice");

  set("mine", 1);
  CHECK(code_of(shop.start("a", nursery())) == "name_taken");
  CHECK(code_of(shop.start("mine", nursery())) == "name_taken");
  CHECK(errors() == "start:name_taken start:name_taken");
  CHECK(shop.nodes() == "a.put a.tick a.twice");
}

TEST_CASE_FIXTURE(Shop, "an invalid argument fails the node without calling it, until it is repaired") {
  int calls = 0;
  Registry registry = implementations();
  registry.add("count", [&calls](Call& /*call*/) { return ++calls; });
  Workshop counted(*this, registry);
  counted.start("a", pattern(R"('argument': {'properties': {'n': {'type': 'integer'}}, 'required': ['n']},
      'nodes': {'c': {'lift': 'count', 'input': {'n': {'$': 'argument/n'}}}}, 'result': {'$': 'c'})"),
                {{"n", link("x")}});
  set("x", "one");
  CHECK(counted.whole("a") ==
        "wrong_type: x does not fit its schema: expected an integer, but found a string");
  counted.view("a");
  CHECK(counted.errors() == "a.c:wrong_type");
  CHECK(calls == 0);
  ran();
  set("x", 1);
  CHECK(counted.ran() == "a.c view");
  CHECK(seen("view") == "[1]");
}

TEST_CASE_FIXTURE(Shop, "a handler's invalid input or payload fails the event") {
  Registry registry;
  registry.add("note", [this](Call& call) { note(call.event.value.dump()); },
               {.input = Schema(json("{'properties': {'n': {'type': 'integer'}}, 'required': ['n']}")),
                .event = Schema(json("{'properties': {'id': {'type': 'string'}}, 'required': ['id']}"))});
  Workshop strict(*this, registry);
  strict.start(
      "a",
      pattern(
          "'nodes': {'h': {'handler': 'note', 'input': {'n': {'$': 'argument/n'}}}}, 'result': {'$': 'h'}"));
  CHECK(strict.send("a", {{"id", 1}}).get().error->address() == "event/id");
  CHECK(unhashed(strict.send("a", {{"id", "x"}}).get().error->address()) == "a.cells/argument/n");
  CHECK(strict.errors() == "a.h:wrong_type a.h:wrong_type");
  set(Pieces::argument("a").key("n"), 1);
  CHECK(outcome_of(strict.send("a", {{"id", "x"}, {"more", 1}})) == "handled");
  CHECK(notes() == R"({"id":"x"})");
}

TEST_CASE_FIXTURE(Shop, "a handler's write to a bound argument lands in that cell") {
  set("x", 1);
  shop.start(
      "a",
      parent_of_doubler(
          "'nodes': {'k': {'pattern': 'kid', 'input': {'n': {'$': 'argument/m'}}}}, 'result': {'$': 'k'}"),
      {{"m", redirect("x")}});
  shop.send("a/put", 4);
  CHECK(stored("x") == "4");
  CHECK(stored(Pieces::argument("a").key("m")) == redirect("x").dump());
  CHECK(pull("a/twice") == "8");
  CHECK(shop.ran() == "a.k.put a.k.twice");
}

TEST_CASE_FIXTURE(Shop,
                  "a sub-pattern is a piece of its own, and stops with its parent, whose documents stay") {
  shop.start("a", parent_of_doubler(R"('nodes': {'l': {'pattern': 'kid', 'input': {'n': 1}},
      'r': {'pattern': 'kid', 'input': {'n': {'$': 'l/twice'}}}}, 'result': {'$': 'r/twice'})"));
  CHECK(shop.nodes() == "a.l.put a.l.tick a.l.twice a.r.put a.r.tick a.r.twice");
  shop.view("a");
  CHECK(shop.ran() == "a.l.twice a.r.twice view");
  const Address left = Pieces::node("a", "l");
  shop.send(left.key("tick"));
  CHECK(pull(left.key("ticks")) == "1");
  CHECK(pull(Pieces::node("a", "r").key("ticks")) == "0");
  ran();

  shop.stop("a");
  CHECK(nodes() == "view");
  set(Pieces::argument(left).key("n"), 9);
  CHECK(outcome_of(shop.send(left.key("tick"))) == "failed:no_handler");
  CHECK(shop.errors() == "a.l.tick:no_handler");
  CHECK(pull("a") == "4");
  CHECK(ran() == "");
}

TEST_CASE_FIXTURE(Shop,
                  "ids depend on addresses alone, and are the same on every runtime and in every release") {
  Rig other = peer();
  Workshop second(other, implementations("2"));
  hold();
  shop.start("a", doubler(), {{"n", 1}});
  Json changed = doubler().json();
  changed["name"] = "renamed";
  changed["argument"] = true;
  changed["nodes"]["twice"]["lift"] = "same";
  second.start("a", Pattern(changed), {{"n", 2}});
  release();
  CHECK(nodes() == other.nodes());
  CHECK(Pieces::node("a", "twice").str() == "a.twice#1acc34157abb34d7bb5c9009d48cb951");
  CHECK(Pieces::node("a", "twice").id() != Pieces::node("other:a", "twice").id());
  CHECK(Pieces::node("other:a@user", "twice").str().starts_with("other:a.twice#"));
  CHECK(Pieces::node("a@user", "twice").scope() == Address::Scope::user);
}

TEST_CASE_FIXTURE(Shop, "a link carries changes and demand, and linking anew moves both") {
  for (const char* piece : {"a", "b", "c"}) shop.start(piece, doubler(), {{"n", piece[0] - 'a' + 1}});
  shop.link("a/twice", "c/n");
  CHECK(ran() == "");
  shop.view("c/twice");
  CHECK(shop.ran() == "a.twice c.twice view");
  shop.send("a/put", 5);
  CHECK(shop.ran() == "a.put a.twice c.twice view");

  shop.link("b/twice", "c/n");
  CHECK(shop.ran() == "b.twice c.twice view");
  CHECK(unhashed(live_computations()) == "b.twice c.twice");
  shop.send("a/put", 6);
  CHECK(shop.ran() == "a.put");
  CHECK(seen("view") == "[4,20,8]");
  CHECK(code_of(shop.link("a", "nobody/n")) == "absent");
  CHECK(code_of(shop.link("a", "c/m")) == "bad_argument");
  shop.link("a", "c/unit");
  CHECK(code_of(shop.link("b", "c/unit/deeper")) == "bad_path");
  CHECK(errors() == "link:absent link:bad_argument link:bad_path");
}

TEST_CASE_FIXTURE(Shop, "a piece resumes from its address, and runs only what has changed") {
  shop.start("a", doubler(), {{"n", 1}});
  shop.send("a/tick");
  pull("a/twice");
  const std::string ids = nodes();
  shop.restart();
  shop.resume("a");
  CHECK(nodes() == ids);
  shop.view("a/twice");
  CHECK(pull("a/ticks") == "1");
  CHECK(ran() == "view");
  shop.send("a/put", 2);
  CHECK(shop.ran() == "a.put a.twice view");

  for (const char* version : {"2", "", ""}) {
    shop.restart(implementations(version));
    shop.resume("a");
    CHECK(pull("a/twice") == "4");
    CHECK(shop.ran() == "a.twice");
  }
}

TEST_CASE_FIXTURE(Shop, "a lift that is wired anew is not taken for clean") {
  const auto reading = [](const std::string& field) {
    return pattern(
        "'nodes': {'kept': {'lift': 'echo', 'input': 1}, 'n': {'lift': 'echo', 'input': {'$': 'argument/" +
        field + "'}}}, 'result': [{'$': 'kept'}, {'$': 'n'}]");
  };
  shop.start("a", reading("x"), {{"x", 1}, {"y", 2}});
  CHECK(shop.whole("a") == "[1,1]");
  shop.restart();
  shop.start("a", reading("y"), {{"x", 1}, {"y", 2}});
  CHECK(shop.whole("a") == "[1,2]");
  CHECK(shop.ran() == "a.n");
}

TEST_CASE_FIXTURE(Shop, "a piece that is stopped while its start waits for a commit stays stopped") {
  for (const std::uint64_t conflicts : {0U, 1U}) {
    const Address piece = std::to_string(conflicts);
    conflict("start", conflicts);
    hold();
    const Future<> started = shop.start(piece, doubler(), {{"n", 1}});
    shop.stop(piece);
    release();
    CHECK(code_of(started) == "none");
    CHECK(stored(Pieces::state(piece)) == R"({"ticks":0})");
    CHECK(nodes() == "");
  }
}

TEST_CASE_FIXTURE(Shop, "a start that is refused leaves no node") {
  refuse("start");
  CHECK(code_of(shop.start("a", doubler(), {{"n", 1}})) == "refused");
  CHECK(errors() == "start:refused");
  CHECK(nodes() == "");
}

TEST_CASE("the ids that a handler makes are the same on each attempt, and differ between events") {
  std::vector<std::string> made;
  Rig rig(checked_simulation(1), Driver::manual,
          {.on_console = [&](const std::string& /*node*/, const std::string& ids) { made.push_back(ids); }});
  Workshop shop(rig);
  shop.start(
      "a",
      pattern(
          R"('nodes': {'h': {'handler': 'make', 'input': {'to': {'$': 'state', 'asCell': true}}}}, 'result': {'$': 'h'})"));
  rig.conflict(Pieces::node("a", "h").str());
  shop.send("a");
  shop.send("a");
  REQUIRE(made.size() == 3);
  CHECK(made[0] == made[1]);
  CHECK(made[1] != made[2]);
  const Json ids = Json::parse(made[0]);
  CHECK(rig.stored(ids[0].get<std::string>()) + rig.stored(ids[1].get<std::string>()) == "12");
}

TEST_CASE_FIXTURE(Shop, "a handler's piece is there at once, and retries and duplicates make just one") {
  shop.start("a", nursery());
  shop.view("a/kids/0/twice");
  ran();
  conflict(Pieces::node("a", "spawn").str());
  const Outcome outcome = shop.send("a/spawn", 3, {.id = "e"}).get();
  CHECK(seen("view") == R"(["absent",6])");
  const Outcome again = shop.send("a/spawn", 3, {.id = "e"}).get();
  CHECK(again.state == EventState::duplicate);
  CHECK(again.result == outcome.result);
  CHECK(stored(Pieces::state("a").key("kids")) == Json::array({outcome.result.value()}).dump());
  remove("view");
  CHECK(shop.nodes() == std::string(nursery_nodes) + kid_nodes);
  CHECK(outcome_of(shop.send("a/kids/0/tick")) == "handled");

  shop.restart();
  shop.resume("a");
  CHECK(pull("a/kids/0/twice") + pull("a/kids/0/ticks") == "61");
  CHECK(shop.ran() == "a.started@local a.spawn.piece");
  shop.send("a/dismiss");
  CHECK(shop.nodes() == nursery_nodes);
}

TEST_CASE_FIXTURE(Shop, "a piece that a failed attempt started is stopped") {
  shop.start("a", nursery());
  CHECK(outcome_of(shop.send("a/spawn", "fail")) == "failed:thrown");
  CHECK(shop.nodes() == nursery_nodes);
  refuse(Pieces::node("a", "spawn").str());
  hold();
  const Future<Outcome> sent = shop.send("a/spawn", 1);
  CHECK(shop.nodes() == std::string(nursery_nodes) + kid_nodes);
  release();
  CHECK(outcome_of(sent) == "failed:refused");
  CHECK(shop.nodes() == nursery_nodes);
  CHECK(shop.errors() == "a.spawn:thrown a.spawn:refused");
}

TEST_CASE_FIXTURE(Shop, "one event on two runtimes starts one piece, which the loser goes on running") {
  Rig other = peer();
  Workshop second(other);
  shop.start("a", nursery());
  second.resume("a");
  hold();
  const Future<Outcome> late = shop.send("a/spawn", 3, {.id = "e"});
  CHECK(outcome_of(second.send("a/spawn", 3, {.id = "e"})) == "handled");
  release();
  CHECK(outcome_of(late) == "duplicate");
  CHECK(shop.nodes() == std::string(nursery_nodes) + kid_nodes);
  CHECK(nodes() == other.nodes());
  CHECK(pull("a/kids/1") == "absent");
  shop.send("a/kids/0/put", 5);
  CHECK(other.pull("a/kids/0/twice") == "10");
  shop.stop("a");
  CHECK(nodes() == "");
}

TEST_CASE_FIXTURE(Shop, "a host's handler starts a piece under the same rules") {
  handle("new", [this](Tx& tx, const Json& n) {
    tx.set("latest", link(shop.pieces().start(tx, "d", doubler(), {{"n", n}})));
  });
  refuse("new");
  CHECK(outcome_of(send("new", 1)) == "failed:refused");
  CHECK(errors() == "new:refused");
  CHECK(nodes() == "new");
  conflict("new");
  send("new", 2, {.id = "e"});
  CHECK(outcome_of(send("new", 2, {.id = "e"})) == "duplicate");
  CHECK(split(nodes()).size() == 4);
  CHECK(pull("latest/twice") == "4");
}

TEST_CASE_FIXTURE(Shop, "in a simulation, a piece's clock is the virtual one") {
  Registry registry;
  registry.add("clock", [](Call& call) { return call.now() == call.tx.now(); });
  Workshop timed(*this, registry);
  timed.start("a", pattern("'nodes': {'c': {'lift': 'clock'}}, 'result': {'$': 'c'}"));
  CHECK(timed.whole("a") == "true");
}

TEST_CASE_FIXTURE(Shop, "pieces without handlers compute, and leave their stored events waiting") {
  Pieces readers(runtime(), implementations(), {.handlers = false});
  readers.start("a", doubler(), {{"n", 2}});
  edit([](Tx& tx) { tx.send(Pieces::node("a", "tick")); });
  CHECK(pull("a/twice") + pull("a/ticks") == "40");
  readers.stop("a");
  shop.resume("a");
  CHECK(pull("a/ticks") == "1");
}

TEST_CASE_FIXTURE(Shop, "a space lists its pieces until they are forgotten") {
  watch("list", [](Tx& tx) {
    std::string names;
    for (const StoredPiece& piece : Pieces::list(tx)) names += piece.address.str() + "=" + piece.pattern;
    return names;
  });
  set("x", 1);
  shop.start("a", pattern("'result': {'$': 'argument'}"), redirect("x"));
  edit([](Tx& tx) { Pieces::forget(tx, "a"); });
  CHECK(seen("list") == R"(["","a=p",""])");
  CHECK(stored("a") + stored("x") == "absent1");
}

TEST_CASE_FIXTURE(Shop, "an event that races with the forgetting of its piece brings nothing back") {
  shop.start("a", doubler(), {{"n", 1}});
  hold();
  const Future<Outcome> late = shop.send("a/put", 2);
  peer().edit([](Tx& tx) { Pieces::forget(tx, "a"); });
  release();
  CHECK(outcome_of(late) == "failed:absent");
  CHECK(shop.errors() == "a.put:absent");
  CHECK(stored(Pieces::state("a").document()) == "absent");
}

TEST_CASE_FIXTURE(Shop, "of two runtimes that create one piece, one is refused") {
  hold();
  const Future<> lost = shop.pieces().create("a", nursery());
  settle();
  Rig other = peer();
  Workshop rival(other);
  const Future<> won = rival.pieces().create("a", doubler(), {{"n", 1}});
  settle();
  release();
  CHECK(code_of(won) == "none");
  CHECK(code_of(lost) == "name_taken");
  CHECK(errors() == "start:name_taken");
  CHECK(shop.nodes() == "");
  CHECK(other.pull("a/twice") == "2");
}

#ifdef WEFT_LUA

TEST_CASE_FIXTURE(Shop, "Lua is found by name as C++ is, and its text is its fingerprint") {
  const auto with = [](const std::string& text) {
    Registry registry;
    registry.add_lua("twice", text);
    registry.add_lua("assign", "set(input.to, event)");
    registry.add_lua("bump", "set(input.to, get(input.to) + 1)");
    return registry;
  };
  shop.restart(with("return input.item * 2"));
  shop.start("a", doubler(), {{"n", 1}});
  shop.send("a/put", 4);
  shop.send("a/tick");
  CHECK(pull("a/twice") + pull("a/ticks") == "81");
  shop.restart(with("return input.item * 2"));
  shop.resume("a");
  CHECK(pull("a/twice") == "8");
  CHECK(shop.ran() == "");
  shop.restart(with("return 2 * input.item"));
  shop.resume("a");
  CHECK(pull("a/twice") == "8");
  CHECK(shop.ran() == "a.twice");
  shop.restart(with("return *"));
  CHECK(refusal([&] {
          shop.resume("a").get();
        }).starts_with("bad_argument: at /nodes/twice/lift: 'twice' does not compile: lua:1:"));
  CHECK(errors() == "resume:bad_argument");
}

#endif

}  // namespace
}  // namespace weft::test
