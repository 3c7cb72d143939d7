#include "tests/tasks/airfield.hpp"

namespace weft::test {
namespace {

using Kind = BoundaryKind;

TEST_CASE_FIXTURE(Airfield, "B1: each phase crosses the tree, a queue's own effects before its children's") {
  boundary("left", Kind::suspense);
  boundary("right", Kind::error);
  boundary("inner", Kind::offscreen, {.in = "left"});
  for (const std::string queue : {"right", "inner", "left", ""}) {
    watch("user-" + queue, reads("s"), {.in = queue});
    watch("render-" + queue, reads("s"), {.phase = Phase::render, .in = queue});
  }
  ran();
  set("s", 1);
  CHECK(ran() == "render- render-left render-inner render-right user- user-left user-inner user-right");
}

TEST_CASE_FIXTURE(Airfield,
                  "B1: a queue holds its descendants, and held work runs once on the latest values") {
  boundary("outer", Kind::offscreen);
  boundary("inner", Kind::offscreen, {.in = "outer"});
  watch("e", sums({"s"}), {.in = "inner"});
  hide("outer");
  set("s", 1);
  show("inner");
  set("s", 2);
  CHECK(seen("e") == "[0]");
  show("outer");
  CHECK(seen("e") == "[2]");
}

TEST_CASE_FIXTURE(Airfield, "B2: the pure half runs before any effect, and only a new result is acted on") {
  effect("render", [this](Tx& tx) { note("render" + std::to_string(number(tx, "s"))); },
         {.phase = Phase::render});
  view("v", [this](Tx& tx) {
    note("pure");
    return number(tx, "s") / 2;
  });
  notes();
  set("s", 1);
  set("s", 2);
  CHECK(notes() == "pure render1 pure render2");
  CHECK(seen("v") == "[0,1]");
}

TEST_CASE_FIXTURE(Airfield, "B2: the pure half is brought up to date again just before the act") {
  view("v", sums({"s", "echo"}));
  effect("echo", [](Tx& tx) { tx.set("echo", number(tx, "s") * 10); }, {.phase = Phase::render});
  set("s", 1);
  CHECK(seen("v") == "[0,11]");
}

TEST_CASE_FIXTURE(Airfield, "B2: a pure half cannot write, and its error is reported once") {
  view("v", [](Tx& tx) {
    tx.set("out", 1);
    return 1;
  });
  CHECK(errors() == "v:write_surface");
  CHECK(seen("v") == "[]");
}

TEST_CASE_FIXTURE(Airfield, "B3: suspense holds all its effects until its last pure half has a result") {
  task("a", sums({"s"}, 1));
  task("b", sums({}, 2));
  boundary("wait", Kind::suspense);
  watch("fallback", [](Tx& tx) { return tx.suspended("wait"); });
  view("va", reads("a"), {.in = "wait"});
  view("vb", reads("b"), {.in = "wait"});
  watch("plain", sums({}), {.in = "wait"});
  land("a");
  CHECK(seen("va") + seen("plain") == "[][]");
  land("b");
  CHECK(seen("va") + seen("vb") + seen("plain") == "[1][2][0]");
  set("s", 1);
  CHECK(seen("fallback") == "[false,true,false]");
}

TEST_CASE_FIXTURE(Airfield, "B3: only the nearest suspense is suspended, and never by a plain effect") {
  task("t", sums({}));
  boundary("outer", Kind::suspense);
  boundary("inner", Kind::suspense, {.in = "outer"});
  boundary("between", Kind::error, {.in = "inner"});
  watch("plain", reads("t"), {.in = "outer"});
  view("v", reads("t"), {.in = "between"});
  CHECK(suspended("inner"));
  CHECK(!suspended("outer"));
  remove("v");
  CHECK(!suspended("inner"));
}

TEST_CASE_FIXTURE(Airfield, "B3: a pure half that turns to a pending task holds its siblings in that pass") {
  task("t", sums({}, 5));
  boundary("wait", Kind::suspense);
  watch("title", sums({"page"}), {.phase = Phase::render, .in = "wait"});
  view("body", [](Tx& tx) { return number(tx, "page") == 1 ? number(tx, "t") : 0; }, {.in = "wait"});
  set("page", 1);
  CHECK(seen("title") == "[0]");
  set("page", 2);
  CHECK(seen("title") + seen("body") == "[2][0]");
  CHECK(flights("t") == "aborted");
}

TEST_CASE_FIXTURE(Airfield, "B4: what is hidden demands nothing and suspends nothing") {
  task("t", sums({}, 1));
  boundary("wait", Kind::suspense);
  boundary("tab", Kind::offscreen, {.in = "wait", .hidden = true});
  view("v", reads("t"), {.in = "tab"});
  CHECK(flights("t") == "");
  show("tab");
  CHECK(suspended("wait"));
  hide("tab");
  CHECK(!suspended("wait"));
  CHECK(flights("t") == "aborted");
  show("tab");
  CHECK(suspended("wait"));
  land("t");
  land("t");
  CHECK(seen("v") == "[1]");
}

TEST_CASE_FIXTURE(Airfield, "B4: showing runs what changed while it was hidden, and nothing else") {
  compute("a", sums({"s"}));
  compute("b", sums({"a"}));
  boundary("tab", Kind::offscreen);
  watch("e", reads("b"), {.in = "tab"});
  watch("still", reads("other"), {.in = "tab"});
  ran();
  hide("tab");
  set("s", 1);
  CHECK(ran() + live_computations() == "");
  show("tab");
  CHECK(ran() == "a b e");
}

TEST_CASE_FIXTURE(Airfield, "B5: a manual queue runs only when it is flushed, first runs included") {
  compute("c", sums({"s"}));
  boundary("m", Kind::manual);
  watch("e", reads("c"), {.in = "m"});
  runtime().synced().wait();
  CHECK(ran() == "");
  flush("m");
  set("s", 1);
  set("s", 2);
  CHECK(live_computations() == "");
  flush("m");
  flush("m");
  CHECK(seen("e") == "[0,2]");
}

TEST_CASE_FIXTURE(Airfield, "B5: a flush does not get through a hidden boundary above, and is not kept") {
  boundary("tab", Kind::offscreen, {.hidden = true});
  boundary("m", Kind::manual, {.in = "tab"});
  watch("e", sums({}), {.in = "m"});
  flush("m");
  show("tab");
  CHECK(ran() == "");
  flush("m");
  CHECK(ran() == "e");
}

TEST_CASE_FIXTURE(Airfield, "B5: a flush waits for a space to load") {
  boundary("m", Kind::manual);
  view("v", sums({"far:s"}, 1), {.in = "m"});
  flush("m");
  CHECK(seen("v") == "[1]");
}

TEST_CASE_FIXTURE(Airfield, "B5: an interval queue is flushed on its period, until it is removed") {
  boundary("tick", Kind::interval, {.every = 100ms});
  watch("e", sums({"s"}), {.in = "tick"});
  advance(99ms);
  CHECK(seen("e") == "[]");
  advance(1ms);
  set("s", 1);
  set("s", 2);
  advance(300ms);
  CHECK(seen("e") == "[0,2]");
  remove("tick");
  CHECK(!simulation().next_timer());
}

TEST_CASE_FIXTURE(Airfield, "B5: an idle queue runs after the other effects and the events") {
  boundary("later", Kind::idle);
  watch("lazy", reads("s"), {.phase = Phase::render, .in = "later"});
  watch("eager", reads("s"));
  handle("go", increments("s"));
  ran();
  edit([](Tx& tx) {
    tx.set("s", 1);
    tx.send("go");
  });
  CHECK(ran() == "eager go eager lazy");
}

TEST_CASE_FIXTURE(Airfield, "B5: a custom queue keeps its demand unless it declines the pure phase") {
  compute("c", sums({"s"}));
  boundary("mine", Kind::custom, {.phases = {.pure = false}});
  view("render", reads("c"), {.phase = Phase::render, .in = "mine"});
  view("user", reads("c"), {.in = "mine"});
  CHECK(ran() == "");
  set_phases("mine", {.render = false, .user = false});
  set("s", 1);
  CHECK(held("c") == "1");
  CHECK(seen("render") == "[]");
  set_phases("mine", {.user = false});
  CHECK(seen("render") + seen("user") == "[1][]");
  flush("mine");
  set("s", 2);
  CHECK(seen("user") == "[1]");
  set_phases("mine", {});
  CHECK(seen("user") == "[2]");
}

TEST_CASE_FIXTURE(Airfield,
                  "B6: the nearest error boundary takes the errors of both halves, past a suspense") {
  boundary("outer", Kind::error);
  boundary("inner", Kind::error, {.in = "outer"});
  boundary("wait", Kind::suspense, {.in = "inner"});
  view("pure", checks("a"), {.in = "wait"});
  keep("act", runtime().split_effect("act", sums({"b"}),
                                     Reaction([](Tx& tx, const Json&) { checks("b")(tx); }), {.in = "wait"}));
  set("b", -1);
  set("a", -1);
  CHECK(caught("inner") == "act pure");
  CHECK(caught("outer") == "");
  set("b", 1);
  CHECK(caught("inner") == "pure");
  remove("pure");
  CHECK(caught("inner") == "");
}

TEST_CASE_FIXTURE(Airfield, "B6: a fallback tracks the errors, and its own go to the next boundary out") {
  boundary("outer", Kind::error);
  boundary("inner", Kind::error, {.in = "outer"});
  watch("e", checks("s"), {.in = "inner"});
  effect("fallback",
         [](Tx& tx) {
           if (!tx.caught("inner").empty()) tx.get("missing");
         },
         {.in = "outer"});
  set("s", -1);
  CHECK(caught("outer") == "fallback");
  set("s", 1);
  CHECK(caught("outer") == "");
}

TEST_CASE_FIXTURE(Airfield, "B6: reset runs the origin again, and the error stays until that recovers") {
  task("t", sums({}, 1));
  compute("c", sums({"t"}));
  boundary("guard", Kind::error);
  boundary("wait", Kind::suspense, {.in = "guard"});
  view("v", reads("c"), {.in = "wait"});
  watch("fallback", [](Tx& tx) { return tx.caught("guard").size(); });
  fail("t");
  CHECK(!suspended("wait"));
  reset("guard");
  CHECK(flights("t") == "1");
  CHECK(caught("guard") == "t");
  fail("t");
  reset("guard");
  land("t");
  CHECK(seen("fallback") + seen("v") == "[0,1,0][1]");
  ran();
  reset("guard");
  CHECK(ran() == "");
}

TEST_CASE_FIXTURE(Airfield, "B6: an error that began in an effect is reset there") {
  bool broken = true;
  boundary("guard", Kind::error);
  watch("e", [&](Tx& tx) { return broken ? tx.get("missing") : Json(1); }, {.in = "guard"});
  CHECK(caught("guard") == "e");
  broken = false;
  reset("guard");
  CHECK(caught("guard") + seen("e") == "[1]");
}

TEST_CASE_FIXTURE(Airfield, "B6: a pure half that recovers to its old result clears its error") {
  boundary("guard", Kind::error);
  view("v", checks("s"), {.in = "guard"});
  set("s", -1);
  CHECK(caught("guard") == "v");
  set("s", 0);
  CHECK(caught("guard") == "");
}

TEST_CASE_FIXTURE(Airfield, "B6: reset reaches an origin whose error came through an untracked read") {
  bool broken = true;
  compute("c", [&](Tx& tx) { return broken ? tx.get("missing") : Json(1); });
  boundary("guard", Kind::error);
  watch("e", [](Tx& tx) { return tx.peek("c").value_or(nullptr); }, {.in = "guard"});
  CHECK(caught("guard") == "c");
  broken = false;
  reset("guard");
  CHECK(caught("guard") + seen("e") == "[1]");
}

TEST_CASE_FIXTURE(Airfield, "B3: a suspended boundary still runs the pure halves of new children") {
  task("a", sums({}, 1));
  task("b", sums({}, 2));
  boundary("wait", Kind::suspense);
  const Formula parent = [this](Tx& tx) {
    add_view(tx, "child", reads("b"));
    return tx.get("a");
  };
  view("parent", parent, {.in = "wait"});
  CHECK(flights("b") == "2");
  land("a");
  CHECK(seen("parent") == "[]");
  land("b");
  CHECK(seen("parent") + seen("child") == "[1][2]");
}

TEST_CASE_FIXTURE(Airfield, "B4: hiding an effect aborts the task that it owns") {
  boundary("tab", Kind::offscreen);
  watch("e", [this](Tx& tx) { return tx.get(tx.task("t", flying("t", sums({}, 1)))); }, {.in = "tab"});
  hide("tab");
  CHECK(flights("t") == "aborted");
  show("tab");
  CHECK(flights("t") == "aborted 1");
}

TEST_CASE_FIXTURE(Airfield, "B4: a gate that opens while its effect is hidden loses no run") {
  boundary("tab", Kind::offscreen);
  view("v", sums({"s"}), {.gate = {.debounce = 100ms}, .in = "tab"});
  set("s", 1);
  hide("tab");
  advance(200ms);
  CHECK(seen("v") == "[0]");
  show("tab");
  advance(100ms);
  CHECK(seen("v") == "[1]");
}

TEST_CASE_FIXTURE(Airfield, "B5: a flush reaches an idle queue beneath it, though an event goes first") {
  boundary("m", Kind::manual);
  boundary("later", Kind::idle, {.in = "m"});
  watch("e", sums({"s"}), {.in = "later"});
  handle("go", increments("other"));
  set("s", 1);
  runtime().flush("m");
  send("go");
  CHECK(seen("e") == "[1]");
}

TEST_CASE_FIXTURE(Airfield, "a child joins the boundary of its owner") {
  boundary("tab", Kind::offscreen);
  effect("parent", [this](Tx& tx) { add_view(tx, "child", sums({"s"})); }, {.in = "tab"});
  hide("tab");
  set("s", 1);
  CHECK(seen("child") == "[0]");
  show("tab");
  CHECK(seen("child") == "[1]");
}

TEST_CASE_FIXTURE(Airfield, "a child boundary stays while its parent names it, and suspends before any act") {
  task("t", sums({}, 1));
  effect("parent", [this](Tx& tx) {
    if (number(tx, "s") == 2) return;
    tx.boundary("wait", Kind::suspense);
    add_view(tx, "title", sums({"s"}), {.phase = Phase::render, .in = "wait"});
    add_view(tx, "body", reads("t"), {.in = "wait"});
  });
  set("s", 1);
  CHECK(suspended("wait"));
  CHECK(flights("t") == "1");
  land("t");
  CHECK(seen("title") + seen("body") == "[1][1]");
  set("s", 2);
  CHECK(seen("title") == "[]");
  CHECK(nodes() == "t parent");
}

TEST_CASE_FIXTURE(Airfield, "removing a boundary drops its held work, and frees its name") {
  boundary("outer", Kind::offscreen);
  boundary("inner", Kind::error, {.in = "outer"});
  effect("e",
         [this](Tx& tx) {
           see("e", number(tx, "s"));
           tx.on_cleanup(noting("cleanup"));
         },
         {.in = "inner"});
  hide("outer");
  set("s", 1);
  remove("outer");
  CHECK(notes() + seen("e") == "cleanup[0]");
  CHECK(nodes() == "");
  CHECK(!node("e").active());
  CHECK(!node("inner").active());
  boundary("outer", Kind::offscreen);
  watch("e", sums({"s"}), {.in = "outer"});
  CHECK(seen("e") == "[1]");
}

TEST_CASE_FIXTURE(Airfield, "a boundary may be removed while it is suspended and holds errors") {
  task("t", sums({}));
  boundary("guard", Kind::error);
  boundary("wait", Kind::suspense, {.in = "guard"});
  view("waits", reads("t"), {.in = "wait"});
  view("fails", [](Tx& tx) { return tx.get("missing"); }, {.in = "wait"});
  watch("fallback", [](Tx& tx) { return Json::array({tx.suspended("wait"), tx.caught("guard").size()}); });
  remove("guard");
  CHECK(seen("fallback") == "[[true,1],[false,0]]");
  CHECK(flights("t") == "aborted");
}

TEST_CASE_FIXTURE(Airfield, "misuse of a boundary is reported, and changes nothing") {
  boundary("m", Kind::manual);
  watch("held", sums({}), {.in = "m"});
  show("m");
  reset("m");
  set_phases("m", {});
  CHECK(errors() == "m:bad_argument m:bad_argument m:bad_argument");
  flush("nowhere");
  CHECK(errors().ends_with(":bad_argument"));
  watch("lost", sums({}), {.in = "nowhere"});
  CHECK(errors().ends_with(":bad_argument"));
  CHECK(!node("lost").active());
  keep("twin", runtime().boundary("m", Kind::idle));
  CHECK(errors().ends_with(":name_taken"));
  CHECK(code_of([&] { boundary("", Kind::idle); }) == "bad_argument");
  CHECK(code_of([&] { boundary("tick", Kind::interval); }) == "bad_argument");
  CHECK(code_of([&] { boundary("idle", Kind::idle, {.hidden = true}); }) == "bad_argument");
  CHECK(ran() == "");
}

TEST_CASE("boundaries nest 1,000 deep, and no deeper") {
  Rig rig(std::make_shared<Simulation>());
  for (int depth = 1; depth <= 1001; ++depth) {
    CHECK(rig.errors() == "");
    const std::string name = std::to_string(depth);
    const std::string above = depth == 1 ? "" : std::to_string(depth - 1);
    rig.keep(name, rig.runtime().boundary(name, Kind::offscreen, {.in = above, .hidden = depth == 1}));
  }
  CHECK(rig.errors().ends_with(":limit"));
  rig.watch("e", sums({}), {.in = "1000"});
  CHECK(rig.ran() == "");
  rig.runtime().show("1");
  rig.settle();
  CHECK(rig.ran() == "e");
}

}  // namespace
}  // namespace weft::test
