// Tasks: T1 to T4.

#include "tests/tasks/airfield.hpp"

#include <stdexcept>

namespace weft::test {
namespace {

Formula is_pending(Address task) {
  return [task = std::move(task)](Tx& tx) { return tx.pending(task); };
}

TEST_CASE_FIXTURE(Airfield, "T1: a task starts on demand, and its result enters later") {
  task("t", sums({"s"}, 10));
  set("s", 1);
  CHECK(flights("t") == "");
  watch("e", reads("t"));
  CHECK(flights("t") == "11");
  CHECK(seen("e") == "[]");
  land("t");
  CHECK(ran() == "t e");
  CHECK(seen("e") == "[11]");
  CHECK(stored("t") == "11");
}

TEST_CASE_FIXTURE(Airfield, "T1: work that a task returns runs outside its body, and may throw") {
  keep("t", runtime().task("t", [this](Tx& tx) {
    return [this, input = number(tx, "s")](const std::stop_token&) {
      note("work");
      if (input < 0) throw std::domain_error("it is negative");
      return input;
    };
  }));
  watch("e", reads("t"));
  set("s", -1);
  CHECK(errors() == "t:thrown");
  set("s", 0);
  CHECK(seen("e") == "[0,0]");
  CHECK(notes() == "work work work");
}

TEST_CASE_FIXTURE(Airfield, "T1: only the first call of a completion handle counts") {
  keep("t", runtime().task("t", Launch([](Tx&, const TaskRun<>& result) {
                             result.resolve(Json(1));
                             result.resolve(Json(2));
                             result.reject(Error(ErrorCode::thrown, "too late"));
                           })));
  watch("e", reads("t"));
  CHECK(seen("e") == "[1]");
}

TEST_CASE_FIXTURE(Airfield, "T1: a result may be absent, and one that is dropped or invalid fails the task") {
  keep("t", runtime().task("t", Launch([](Tx& tx, const TaskRun<>& result) {
                             if (number(tx, "s") == 0) result.resolve(std::nullopt);
                             if (number(tx, "s") == 2) result.resolve(Json("\xff"));
                           })));
  watch("e", reads("t"));
  CHECK(seen("e") == R"(["absent"])");
  set("s", 1);
  CHECK(errors() == "t:stopped");
  set("s", 2);
  CHECK(errors() == "t:bad_value");
}

TEST_CASE_FIXTURE(Airfield, "T1: a task that throws at its launch fails at once, and recovers") {
  set("s", -1);
  task("t", checks("s"));
  watch("e", reads("t"));
  watch("spinner", is_pending("t"));
  CHECK(errors() == "t:thrown");
  set("s", 1);
  land("t");
  CHECK(seen("e") == "[1]");
  CHECK(seen("spinner") == "[false,true,false]");
}

TEST_CASE_FIXTURE(Airfield, "T2: pending is transitive, and later reads give the last result") {
  task("t", sums({"s"}, 10));
  compute("a", sums({"t"}, 100));
  compute("b", sums({"a"}, 1000));
  watch("e", sums({"b", "other"}));
  CHECK(seen("e") == "[]");
  land("t");
  set("s", 1);
  set("other", 5);
  CHECK(seen("e") == "[1110,1115]");
  land("t");
  CHECK(seen("e") == "[1116]");
}

TEST_CASE_FIXTURE(Airfield, "T2: a pending effect commits nothing, even if it catches everything") {
  task("t", sums({}, 1));
  effect("e", [this](Tx& tx) {
    tx.set("out", "begun");
    try {
      tx.peek("t");
    } catch (...) {
      note("caught");
    }
  });
  CHECK(notes() == "caught");
  CHECK(held("out") == "absent");
  land("t");
  CHECK(held("out") == R"("begun")");
}

TEST_CASE_FIXTURE(Airfield, "T2: a task that reads a task launches once that has landed") {
  task("first", sums({"s"}, 1));
  task("second", sums({"first"}, 10));
  watch("e", status_of("second"));
  CHECK(flights("second") == "");
  land("first");
  land("second");
  CHECK(seen("e") == "[[true,null],[false,11]]");
  set("s", 1);
  CHECK(flights("second") == "");
  land("first");
  land("second");
  CHECK(seen("e") == "[[true,11],[false,12]]");
}

TEST_CASE_FIXTURE(Airfield, "T2: a reader that turns away from a pending task runs, and the work stops") {
  task("t", sums({}, 1));
  watch("e", [](Tx& tx) { return number(tx, "skip") != 0 ? Json("skipped") : tx.get("t"); });
  set("skip", 1);
  CHECK(seen("e") == R"(["skipped"])");
  CHECK(flights("t") == "aborted");
}

TEST_CASE_FIXTURE(Airfield,
                  "T3: pending demands the task, lasts across a restart, and ends with the result") {
  task("t", sums({"s"}));
  watch("e", status_of("t"));
  set("s", 1);
  CHECK(flights("t") == "aborted 1");
  land("t");
  CHECK(seen("e") == "[[true,null]]");
  land("t");
  set("s", 2);
  land("t");
  CHECK(seen("e") == "[[false,1],[true,1],[false,2]]");
}

TEST_CASE_FIXTURE(Airfield, "T3: an equal result ends pending, and wakes no reader of the value") {
  task("t", [](Tx& tx) { return number(tx, "s") % 2; });
  watch("value", reads("t"));
  watch("spinner", is_pending("t"));
  land("t");
  set("s", 2);
  land("t");
  CHECK(seen("value") == "[0]");
  CHECK(seen("spinner") == "[true,false,true,false]");
}

TEST_CASE_FIXTURE(Airfield, "T3: pending follows a task that is registered later, and removed") {
  watch("spinner", is_pending("t"));
  task("t", sums({}, 1));
  remove("t");
  CHECK(seen("spinner") == "[false,true,false]");
  CHECK(flights("t") == "aborted");
}

TEST_CASE_FIXTURE(Airfield, "T4: losing all demand aborts, and the next demand starts again") {
  task("t", sums({}, 1));
  watch("one", reads("t"));
  watch("two", reads("t"));
  remove("one");
  CHECK(flights("t") == "1");
  remove("two");
  CHECK(flights("t") == "aborted");
  land("t");
  CHECK(held("t") == "absent");
  watch("three", reads("t"));
  land("t");
  CHECK(seen("three") == "[1]");
}

TEST_CASE_FIXTURE(Airfield, "T4: an upstream recomputation to an equal value aborts nothing") {
  compute("parity", [](Tx& tx) { return number(tx, "s") % 2; });
  task("t", sums({"parity"}, 10));
  watch("e", reads("t"));
  set("s", 2);
  CHECK(flights("t") == "10");
  land("t");
  CHECK(seen("e") == "[10]");
}

TEST_CASE_FIXTURE(Airfield, "T4: a result that arrives together with a change upstream is never seen") {
  compute("c", sums({"s"}));
  keep("t", runtime().task("t", Launch([this](Tx& tx, const TaskRun<>& result) {
                             const int input = number(tx, "c");
                             if (input == 0) runtime().set("s", 1);
                             result.resolve(Json(input));
                           })));
  watch("e", reads("t"));
  CHECK(seen("e") == "[1]");
}

TEST_CASE_FIXTURE(Airfield, "T4: a debounced task aborts at once, and restarts when its gate opens") {
  task("t", sums({"s"}), {.gate = {.debounce = 100ms}});
  watch("e", status_of("t"));
  set("s", 1);
  CHECK(flights("t") == "aborted");
  land("t");
  advance(100ms);
  land("t");
  CHECK(seen("e") == "[[true,null],[false,1]]");
}

TEST_CASE_FIXTURE(Airfield, "T4: invalidating a task aborts its work and runs its cleanups") {
  task("t", [this](Tx& tx) {
    tx.on_cleanup(noting("cleanup"));
    return 1;
  });
  watch("e", reads("t"));
  node("t").invalidate();
  settle();
  CHECK(flights("t") == "aborted 1");
  CHECK(notes() == "cleanup");
}

TEST_CASE_FIXTURE(Airfield, "removing a pending task frees its readers, and its result is ignored") {
  task("t", sums({}, 1));
  watch("e", reads("t"));
  remove("t");
  CHECK(seen("e") == R"(["absent"])");
  task("t", sums({}, 2));
  land("t");
  CHECK(seen("e") == "[]");
  land("t");
  CHECK(seen("e") == "[2]");
}

TEST_CASE_FIXTURE(Airfield,
                  "R5: a pending parent keeps its child task, which goes with the parent's branch") {
  watch("parent", [this](Tx& tx) {
    if (number(tx, "closed") != 0) return Json("closed");
    return tx.get(tx.task("child", flying("child", sums({"s"}, 1))));
  });
  CHECK(flights("child") == "1");
  land("child");
  set("s", 1);
  set("closed", 1);
  CHECK(flights("child") == "aborted");
  CHECK(seen("parent") == R"([1,"closed"])");
  CHECK(nodes() == "parent");
}

TEST_CASE_FIXTURE(Airfield, "T4: a task whose next launch is left pending or fails is aborted") {
  task("first", sums({}, 5));
  task("t", [](Tx& tx) { return checks("s")(tx) == 1 ? tx.get("first") : Json(0); });
  watch("e", status_of("t"));
  set("s", 1);
  CHECK(flights("t") == "aborted");
  land("first");
  set("s", -1);
  CHECK(flights("t") == "aborted aborted");
  CHECK(errors() == "t:thrown");
}

TEST_CASE_FIXTURE(Airfield, "T4: a result does not reach a reader that turns away in the same instant") {
  keep("t", runtime().task("t", Launch([this](Tx&, const TaskRun<>& result) {
                             runtime().set("away", 1);
                             result.resolve(Json(1));
                           })));
  watch("e", [](Tx& tx) { return number(tx, "away") == 1 ? Json("away") : tx.get("t"); });
  CHECK(seen("e") == R"(["away"])");
  CHECK(live_computations() == "");
}

TEST_CASE_FIXTURE(Airfield, "B5: a flush's demand ends with its pass, so a task needs another reader") {
  boundary("m", BoundaryKind::manual);
  task("t", sums({}, 1));
  watch("e", reads("t"), {.in = "m"});
  flush("m");
  CHECK(flights("t") == "aborted");
  land("t");
  watch("spinner", is_pending("t"));
  land("t");
  flush("m");
  CHECK(seen("e") == "[1]");
}

}  // namespace
}  // namespace weft::test
