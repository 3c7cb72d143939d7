// Tasks and boundaries: T1-T4 and B1-B6.

#include "tests/runtime/rig.hpp"

#include <stdexcept>

namespace weft::test {
namespace {

/// A task whose result, made at its start, lands 100 ms later. It notes whether it was aborted.
void add_task(Rig& rig, const std::string& name, Formula body, ComputeOptions options = {}) {
  const auto start = [&rig, body = std::move(body)](Tx& tx, const TaskResult<>& result) {
    rig.simulation().after(100ms, [&rig, result, value = body(tx)] {
      rig.note(result.stop_token().stop_requested() ? "aborted" : "landed");
      result.resolve(value);
    });
  };
  rig.keep(name, rig.runtime().task(name, start, std::move(options)));
}

void add_split(Rig& rig, const std::string& name, Formula track, EffectOptions options = {}) {
  const auto act = [&rig, name](Tx&, const Json& value) { rig.see(name, value); };
  rig.keep(name, rig.runtime().split_effect(name, std::move(track), act, std::move(options)));
}

void add_boundary(Rig& rig, const std::string& name, BoundaryKind kind, BoundaryOptions options = {}) {
  rig.keep(name, rig.runtime().boundary(name, kind, std::move(options)));
}

Formula pending(const Address& task) {
  return [=](Tx& tx) { return tx.pending(task); };
}

TEST_CASE_FIXTURE(Simulated, "an upstream recomputation to an equal value aborts no task") {
  compute("odd", [](Tx& tx) { return number(tx, "s") % 2; });
  add_task(*this, "task", reads("odd"));
  watch("view", reads("task"));
  set("s", 2);
  advance(100ms);
  CHECK(ran() == "odd task odd view");
  CHECK(notes() == "landed");
}

TEST_CASE_FIXTURE(Simulated, "pending stays true across an abort, and ends together with the result") {
  add_task(*this, "task", sums({"s"}));
  watch("view", [](Tx& tx) { return tx.pending("task") ? Json("pending") : tx.get("task"); });
  advance(50ms);
  set("s", 1);
  advance(100ms);
  CHECK(notes() == "aborted landed");
  CHECK(seen("view") == R"(["pending",1])");
}

TEST_CASE_FIXTURE(Simulated, "a task that loses all demand is aborted, and the next demand starts it again") {
  add_task(*this, "task", sums({"s"}));
  watch("view", pending("task"));
  remove("view");
  advance(100ms);
  CHECK(held("task") == "absent");
  watch("view", reads("task"));
  advance(100ms);
  CHECK(notes() == "aborted landed");
  CHECK(seen("view") == "[true,0]");
}

TEST_CASE_FIXTURE(Simulated, "a result is never seen if its last reader turns away in the same instant") {
  add_task(*this, "task", sums({"s"}));
  simulation().after(100ms, [&] { runtime().set("away", 1); });
  watch("view", [](Tx& tx) { return number(tx, "away") == 1 ? Json("away") : tx.get("task"); });
  advance(100ms);
  CHECK(seen("view") == R"(["away"])");
  CHECK(live_computations() == "");
  CHECK(held("task") == "absent");
}

TEST_CASE_FIXTURE(Simulated, "a result is never seen if an input changes in the same instant") {
  compute("via", sums({"s"}));
  add_task(*this, "task", reads("via"));
  simulation().after(100ms, [&] { runtime().set("s", 1); });
  watch("view", reads("task"));
  advance(200ms);
  CHECK(seen("view") == "[1]");
}

TEST_CASE_FIXTURE(Simulated, "a pull and an event wait for a first result, and later get the last one") {
  add_task(*this, "task", sums({"s"}));
  compute("via", reads("task"));
  handle("save", [](Tx& tx, const Json&) { tx.push("saved", tx.get("via")); });
  const auto pulled = runtime().pull("via");
  send("save");
  CHECK_FALSE(pulled.ready());
  advance(100ms);
  CHECK(pulled.get() == 0);
  set("s", 1);
  send("save");
  CHECK(stored("saved") == "[0,0]");
  advance(100ms);
  CHECK(held("task") == "1");
  CHECK(live_computations() == "");
}

TEST_CASE_FIXTURE(Simulated, "a pending run commits nothing, even if it catches everything") {
  add_task(*this, "task", sums({"s"}, 1));
  effect("stubborn", [](Tx& tx) {
    tx.push("log", "before");
    try {
      tx.get("task");
    } catch (...) {
      return;
    }
  });
  CHECK(held("log") == "absent");
  advance(100ms);
  CHECK(stored("log") == R"(["before"])");
}

TEST_CASE_FIXTURE(Simulated, "a task whose result conflicts ends up stored, with its label") {
  declare("s", {"hr"});
  add_task(*this, "task", sums({"s"}));
  watch("view", reads("task"));
  hold();
  advance(100ms);
  peer().set("s", 1);
  release();
  advance(1s);
  CHECK(stored("task") == "1");
  CHECK(label("task") == "hr");
}

TEST_CASE_FIXTURE(Simulated, "a task resumes only from a result that was confirmed") {
  const auto start = [&] {
    restart();
    add_task(*this, "task", sums({"s"}), {.fingerprint = "1"});
    watch("view", pending("task"));
    return ran();
  };
  CHECK(start() == "task view");
  CHECK(start() == "task view");
  advance(100ms);
  CHECK(start() == "view");
  set("s", 1);
  CHECK(start() == "task view");
  advance(100ms);
  CHECK(stored("task") == "1");
}

TEST_CASE_FIXTURE(Simulated, "the readers of a task that is removed before its result go on") {
  add_task(*this, "task", sums({"s"}));
  watch("value", reads("task"));
  watch("state", pending("task"));
  remove("task");
  advance(100ms);
  CHECK(seen("value") == R"(["absent"])");
  CHECK(seen("state") == "[true,false]");
}

TEST_CASE_FIXTURE(EveryDriver, "a task's work runs off the runner, and what it throws reaches its readers") {
  keep("task", runtime().task("task", [](Tx& tx) {
    return
        [s = number(tx, "s")](const std::stop_token&) { return s == 0 ? throw std::runtime_error("no") : s; };
  }));
  CHECK(code_of([&] { runtime().get("task"); }) == "thrown");
  CHECK(errors() == "task:thrown");
}

TEST_CASE_FIXTURE(Simulated, "a phase ends across the tree, and a queue runs its own effects first") {
  add_boundary(*this, "first", BoundaryKind::error);
  add_boundary(*this, "second", BoundaryKind::error);
  add_boundary(*this, "inner", BoundaryKind::error, {.in = "first"});
  for (const char* queue : {"second", "inner", "first"})
    watch(std::string(queue) + "1", reads("s"), {.in = queue});
  watch("top", reads("s"));
  watch("render", reads("s"), {.phase = Phase::render, .in = "second"});
  ran();
  set("s", 1);
  CHECK(ran() == "render top first1 inner1 second1");
}

TEST_CASE_FIXTURE(Simulated, "an acting half gets a result that is fresh after an earlier effect's write") {
  effect("writer", [](Tx& tx) { tx.set("t", number(tx, "s")); });
  add_split(*this, "view", [](Tx& tx) { return number(tx, "s") - number(tx, "t"); });
  set("s", 1);
  CHECK(seen("view") == "[0]");
}

TEST_CASE_FIXTURE(Simulated, "a hidden chain runs when it is shown, with no further write") {
  add_boundary(*this, "tab", BoundaryKind::offscreen);
  compute("a", sums({"s"}));
  compute("b", sums({"a"}));
  watch("view", reads("b"), {.in = "tab"});
  ran();
  runtime().hide("tab");
  set("s", 1);
  CHECK(ran() == "");
  CHECK(live_computations() == "");
  runtime().show("tab");
  settle();
  CHECK(ran() == "a b view");
}

TEST_CASE_FIXTURE(Simulated, "hidden content suspends nothing, until it is shown") {
  add_boundary(*this, "page", BoundaryKind::suspense);
  add_boundary(*this, "tab", BoundaryKind::offscreen, {.in = "page"});
  add_task(*this, "task", sums({"s"}));
  watch("state", [](Tx& tx) { return tx.suspended("page"); });
  add_split(*this, "content", reads("task"), {.in = "tab"});
  watch("title", sums({"t"}), {.in = "page"});
  CHECK(seen("title") == "[]");
  runtime().hide("tab");
  settle();
  CHECK(seen("title") == "[0]");
  runtime().show("tab");
  set("t", 1);
  CHECK(seen("title") == "[]");
  advance(100ms);
  CHECK(seen("title") == "[1]");
  CHECK(seen("content") == "[0]");
  CHECK(seen("state") == "[false,true,false,true,false]");
}

TEST_CASE_FIXTURE(Simulated, "a flush is one-off, and does not get through a hidden boundary above") {
  add_boundary(*this, "tab", BoundaryKind::offscreen, {.hidden = true});
  add_boundary(*this, "batch", BoundaryKind::manual, {.in = "tab"});
  watch("view", sums({"far:s"}), {.in = "batch"});
  runtime().flush("batch");
  settle();
  CHECK(ran() == "");
  runtime().show("tab");
  runtime().flush("batch");
  settle();
  set("far:s", 1);
  CHECK(seen("view") == "[0]");
}

TEST_CASE_FIXTURE(Simulated, "a flushed effect that needs a task gets its result in the end") {
  add_boundary(*this, "batch", BoundaryKind::interval, {.every = 60ms});
  add_task(*this, "task", sums({"s"}));
  watch("view", reads("task"), {.in = "batch"});
  advance(1s);
  CHECK(seen("view") == "[0]");
}

TEST_CASE_FIXTURE(Simulated, "an error boundary holds an error until its effect recovers or is removed") {
  add_boundary(*this, "guard", BoundaryKind::error);
  watch("count", [](Tx& tx) { return tx.caught("guard").size(); });
  watch("plain", [](Tx& tx) { return tx.get("x"); }, {.in = "guard"});
  add_split(*this, "split", [](Tx& tx) { return tx.get("y"); }, {.in = "guard"});
  set("y", 1);
  remove("plain");
  CHECK(seen("count") == "[0,1,2,1,0]");
  remove("guard");
  CHECK(nodes() == "count");
}

}  // namespace
}  // namespace weft::test
