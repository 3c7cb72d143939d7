// What scenario files cannot say about transitions: outcomes, cleanups, boundaries made in one, and drivers.

#include "tests/tasks/airfield.hpp"

#include <stdexcept>

namespace weft::test {
namespace {

Action setting(Address address, Json value) {
  return [address = std::move(address), value = std::move(value)](Tx& tx) { tx.set(address, value); };
}

Transition begin(Rig& rig, const Address& name, Action body, TransitionOptions options = {}) {
  Transition started = rig.runtime().transition(name, std::move(body), options);
  rig.settle();
  return started;
}

std::string outcome_of(const Transition& transition) {
  if (!transition.ready()) return "pending";
  const TransitionOutcome outcome = transition.get();
  std::string text(to_string(outcome.state));
  return outcome.error ? text.append(":").append(to_string(outcome.error->code())) : text;
}

/// A page that takes time to load, and is shown.
struct Tabs : Airfield {
  Tabs() {
    set("tab", 1);
    task("page", sums({"tab"}, 100));
    view("shown", reads("page"));
    land("page");
    CHECK(seen("shown") == "[101]");
    ran();
  }
};

TEST_CASE_FIXTURE(Airfield, "a large view is set up and cleared away in slices, among urgent changes") {
  constexpr int rows = 1200;
  std::vector<std::string> names;
  int runs = 0;
  for (int i = 0; i < rows; ++i) {
    compute(names.emplace_back("row" + std::to_string(i)),
            [&runs](Tx& tx) { return ++runs, Json(number(tx, "s")); });
  }
  watch("sum", [&](Tx& tx) {
    int sum = 0;
    for (const std::string& name : names) sum += number(tx, name);
    return Json(sum);
  });
  const Transition first = runtime().transition("go", [](Tx& tx) {
    tx.set("s", 1);
    tx.effect("made", [](Tx& inner) { inner.get("s"); });
  });
  while (!first.ready()) turn();
  const Transition second = runtime().transition("go", setting("s", 2));
  remove("row0");
  CHECK(outcome_of(second) == "published");
  CHECK(seen("sum") == "[0,1200,2399]");
  CHECK(runs == 3 * rows - 1);
}

TEST_CASE_FIXTURE(EveryDriver,
                  "X2: a transition's work runs once, and its outcome comes with the confirmation") {
  compute("a", sums({"s"}, 1));
  compute("b", sums({"a"}, 1));
  watch("e", sums({"s", "b"}));
  CHECK(ran() == "a b e");
  CHECK(runtime().transition("go", setting("s", 10)).get().state == TransitionState::published);
  settle();
  CHECK(ran() == "a b e");
  CHECK(seen("e") == "[2,22]");
}

TEST_CASE_FIXTURE(Tabs, "X2: the outcome waits for the store, and a refusal is a failure") {
  hold();
  const Transition go = begin(*this, "go", setting("other", 2));
  CHECK(held("other") == "2");
  CHECK(outcome_of(go) == "pending");
  refuse("go");
  release();
  CHECK(outcome_of(go) == "failed:refused");
  CHECK(errors() == "go:refused");
  CHECK(held("other") == "absent");
}

TEST_CASE_FIXTURE(Tabs, "X6: a cancel aborts the private task, and a late one does nothing") {
  const Transition first = begin(*this, "go", setting("tab", 2));
  CHECK(flights("page") == "102");
  first.cancel();
  settle();
  CHECK(outcome_of(first) == "cancelled");
  CHECK(flights("page") == "aborted");
  land("page");

  const Transition second = begin(*this, "go", setting("tab", 3));
  land("page");
  second.cancel();
  settle();
  CHECK(outcome_of(second) == "published");
  CHECK(seen("shown") == "[103]");
}

TEST_CASE_FIXTURE(Tabs, "X6: a transition that is pending at shutdown fails, and the shutdown says so") {
  const Transition go = begin(*this, "go", setting("tab", 2));
  CHECK(code_of([this] { runtime().synced().get(); }) == "none");
  CHECK_FALSE(runtime().shutdown(1s));
  CHECK(errors() == "shutdown:stopped");
  CHECK(outcome_of(go) == "failed:stopped");
  CHECK(flights("page") == "aborted");
}

TEST_CASE_FIXTURE(Tabs, "X4: a merged transition reads what the earlier ones wrote") {
  const auto next_tab = [](Tx& tx) { tx.set("tab", number(tx, "tab") + 1); };
  const Transition first = begin(*this, "go", next_tab);
  const Transition second = begin(*this, "go", next_tab);
  const Transition third = begin(*this, "go", next_tab);
  CHECK(flights("page") == "aborted aborted 104");
  second.cancel();
  settle();
  CHECK(flights("page") == "aborted aborted aborted 103");
  for (int i = 0; i < 4; ++i) land("page");
  CHECK(outcome_of(first) == "published");
  CHECK(outcome_of(third) == "published");
  CHECK(stored("tab") == "3");
  CHECK(seen("shown") == "[103]");
}

TEST_CASE_FIXTURE(Tabs, "X3: an urgent write inside what a transition wrote stands on top of it") {
  const Transition go = begin(*this, "go", [](Tx& tx) {
    tx.set("tab", 2);
    tx.set("form", {{"name", "reset"}, {"age", 0}});
  });
  set("form/name", "typed");
  land("page");
  CHECK(outcome_of(go) == "published");
  CHECK(stored("form") == R"({"age":0,"name":"typed"})");
}

TEST_CASE_FIXTURE(Tabs, "X3: a push in a transition goes after an urgent one") {
  set("list", Json::array());
  begin(*this, "go", [](Tx& tx) {
    tx.set("tab", 2);
    tx.push("list", "background");
  });
  edit([](Tx& tx) { tx.push("list", "urgent"); });
  land("page");
  CHECK(stored("list") == R"(["urgent","background"])");
  CHECK(flights("page").empty());
}

TEST_CASE_FIXTURE(Airfield, "X1: an edit that needs a task's first result waits for it in the background") {
  task("rate", sums({}, 7));
  const Transition go = begin(*this, "go", [](Tx& tx) { tx.set("out", tx.get("rate")); });
  CHECK(runtime().why("go") == "is pending: it waits for a task");
  set("urgent", 1);
  CHECK(stored("urgent") == "1");
  land("rate");
  CHECK(outcome_of(go) == "published");
  CHECK(stored("out") == "7");
}

TEST_CASE_FIXTURE(Tabs, "a private run's cleanups run at a cancel, and the mainline's at publication") {
  compute("parent", [this](Tx& tx) {
    const std::string tab = std::to_string(number(tx, "tab"));
    tx.on_cleanup(noting("parent" + tab));
    add_computation(tx, "child" + tab, [this, tab](Tx& inner) {
      inner.on_cleanup(noting("child" + tab));
      return Json(tab);
    });
    return Json(tab);
  });
  watch("e", reads("parent"));
  const Transition cancelled = begin(*this, "go", setting("tab", 2));
  CHECK(notes().empty());
  CHECK(held("child2") == "absent");
  cancelled.cancel();
  settle();
  CHECK(notes() == "child2 parent2");
  land("page");

  begin(*this, "go", setting("tab", 3));
  ran();
  land("page");
  CHECK(notes() == "child1 parent1");
  CHECK(ran() == "shown shown e");
  CHECK(stored("child3") == R"("3")");
  remove("parent");
  CHECK(notes() == "child3 parent3");
}

TEST_CASE_FIXTURE(Airfield,
                  "a suspense boundary made in a transition is published suspended, and its task goes on") {
  compute("screen", [this](Tx& tx) {
    if (number(tx, "open") == 0) return Json("closed");
    tx.boundary("panel", BoundaryKind::suspense);
    tx.task("albums", flying("albums", sums({}, 5)));
    add_view(tx, "list", reads("albums"), {.in = "panel"});
    return Json("open");
  });
  watch("e", reads("screen"));
  CHECK(outcome_of(begin(*this, "go", setting("open", 1))) == "published");
  CHECK(seen("e") == R"(["closed","open"])");
  CHECK(suspended("panel"));
  CHECK(flights("albums") == "5");
  land("albums");
  CHECK_FALSE(suspended("panel"));
  CHECK(seen("list") == "[5]");
  CHECK(flights("albums").empty());
}

TEST_CASE_FIXTURE(Airfield, "new content that would suspend a boundary which is shown holds its transition") {
  boundary("panel", BoundaryKind::suspense);
  task("albums", sums({}, 5));
  compute("screen", [this](Tx& tx) {
    if (number(tx, "open") != 0) add_view(tx, "list", reads("albums"), {.in = "panel"});
    return Json(0);
  });
  watch("e", reads("screen"));
  const Transition go = begin(*this, "go", setting("open", 1));
  CHECK(outcome_of(go) == "pending");
  CHECK_FALSE(suspended("panel"));
  land("albums");
  CHECK(outcome_of(go) == "published");
  CHECK(seen("list") == "[5]");
}

TEST_CASE_FIXTURE(Tabs, "an edit's children, events and actions wait for its publication") {
  handle("opened", increments("count"));
  begin(*this, "go", [this](Tx& tx) {
    tx.set("tab", 2);
    add_effect(tx, "made", [this](Tx& inner) { see("made", number(inner, "tab")); });
    tx.send("opened");
    tx.after_commit(noting("confirmed"));
  });
  CHECK(nodes() == "page shown opened");
  CHECK(events("opened").empty());
  land("page");
  CHECK(seen("made") == "[2]");
  CHECK(stored("count") == "1");
  CHECK(notes() == "confirmed");
}

TEST_CASE_FIXTURE(
    Tabs, "a materializer's writes in a cancelled transition leave no trace in the one that it had joined") {
  compute("marks",
          [](Tx& tx) {
            tx.set(Address("seen").key(std::to_string(number(tx, "tab"))), true);
            return Json(0);
          },
          {.envelope = {"seen"}});
  begin(*this, "go", setting("tab", 2));
  begin(*this, "go", setting("tab", 3)).cancel();
  settle();
  CHECK(held("seen") == R"({"1":true})");
  for (int i = 0; i < 3; ++i) land("page");
  CHECK(stored("seen") == R"({"1":true,"2":true})");
}

TEST_CASE_FIXTURE(Simulated, "G1: a debounce begins when its transition is published") {
  compute("slow", sums({"s"}), {.gate = {.debounce = 100ms}});
  watch("e", reads("slow"));
  ran();
  CHECK(outcome_of(begin(*this, "go", setting("s", 1))) == "published");
  advance(99ms);
  CHECK(ran().empty());
  advance(1ms);
  CHECK(ran() == "slow e");
}

TEST_CASE_FIXTURE(Simulated, "S6: what a transition computed resumes") {
  const auto define = [this] {
    compute("a", sums({"s"}, 1), {.fingerprint = "v1"});
    watch("e", reads("a"));
  };
  define();
  begin(*this, "go", setting("s", 5));
  restart();
  ran();
  define();
  CHECK(ran() == "e");
  CHECK(held("a") == "6");
}

TEST_CASE_FIXTURE(Simulated, "L2: a transition's label reaches what it publishes") {
  declare("secret", {"hr"});
  compute("a", sums({"s"}));
  watch("e", reads("a"));
  begin(*this, "go", [](Tx& tx) { tx.set("s", number(tx, "secret") + 1); });
  CHECK(label("s") == "hr");
  CHECK(label("a") == "hr");
}

TEST_CASE_FIXTURE(Airfield, "one transition too many, and one with a task's name, are refused") {
  restart({.limits = {.transitions = 1}});
  task("page", sums({"tab"}));
  view("shown", reads("page"));
  land("page");
  CHECK(outcome_of(begin(*this, "page", setting("x", 1))) == "failed:name_taken");
  const Transition first = begin(*this, "go", setting("tab", 2));
  CHECK(outcome_of(begin(*this, "more", setting("x", 1))) == "failed:limit");
  CHECK(errors() == "page:name_taken more:limit");
  CHECK(outcome_of(first) == "pending");
  CHECK(code_of([&] { begin(*this, "a/path", setting("x", 1)); }) == "bad_argument");
}

TEST_CASE_FIXTURE(Airfield, "a transition drops the siblings of a split effect along with it") {
  set("open", 1);
  compute("panel", [this](Tx& tx) {
    if (number(tx, "open") == 0) return Json(0);
    add_computation(tx, "kid", [this](Tx& own) {
      own.on_cleanup(noting("cleaned"));
      return own.get("open");
    });
    add_view(tx, "row", reads("kid"));
    return Json(0);
  });
  watch("view", reads("panel"));
  CHECK(outcome_of(begin(*this, "close", setting("open", 0))) == "published");
  CHECK(nodes() == "panel view");
  CHECK(notes() == "cleaned");
}

TEST_CASE_FIXTURE(Tabs, "a split effect that only the mainline drops is there after publication") {
  compute("open", [](Tx& tx) { return Json(number(tx, "tab") == 2 || number(tx, "shut") == 0); });
  compute("parent", [this](Tx& tx) {
    if (tx.get("open") == true) add_view(tx, "kid", sums({}));
    return tx.get("tab");
  });
  watch("view", reads("parent"));
  const Transition next = begin(*this, "go", setting("tab", 2));
  set("shut", 1);
  land("page");
  CHECK(outcome_of(next) == "published");
  CHECK(nodes() == "page shown open parent view kid");
}

TEST_CASE_FIXTURE(Manual, "a transition over a chain of 20,000 nodes is published with each run once") {
  constexpr int length = 20'000;
  int runs = 0;
  Scope scope;
  Cell<int> last("s");
  runtime().set(last, 0);
  for (int i = 0; i < length; ++i) {
    last = scope.add(runtime().compute("n" + std::to_string(i), [&runs, last](Tx& tx) {
      const int input = tx.get(last);
      ++runs;
      return input + 1;
    }));
  }
  watch("e", reads(last));
  runs = 0;
  CHECK(outcome_of(begin(*this, "go", setting("s", 1))) == "published");
  CHECK(runs == length);
  CHECK(seen("e") == "[20000,20001]");
}

}  // namespace
}  // namespace weft::test
