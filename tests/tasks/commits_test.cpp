// How tasks meet the store, and the events, edits and pulls that wait for them.

#include "tests/tasks/airfield.hpp"

namespace weft::test {
namespace {

Reaction copies(Address from, Address to) {
  return [from = std::move(from), to = std::move(to)](Tx& tx, const Json&) { tx.set(to, tx.get(from)); };
}

TEST_CASE_FIXTURE(Airfield, "L2: a result carries the label of what its launch read") {
  declare("s", {"secret"});
  task("t", sums({"s"}));
  watch("e", reads("t"));
  land("t");
  CHECK(label("t") == "secret");
}

TEST_CASE_FIXTURE(Airfield, "R9: a task whose output is overwritten runs again") {
  task("t", sums({}, 1));
  watch("e", reads("t"));
  land("t");
  set("t", 9);
  land("t");
  CHECK(held("t") == "1");
}

TEST_CASE_FIXTURE(Airfield, "S3: a task whose result is rejected runs again, or fails if it was refused") {
  task("t", sums({"s"}, 1));
  watch("e", reads("t"));
  conflict("t");
  land("t");
  land("t");
  CHECK(stored("t") == "1");
  set("s", 1);
  refuse("t");
  land("t");
  CHECK(errors() == "t:refused");
  CHECK(flights("t") == "");
}

TEST_CASE_FIXTURE(Airfield, "S2: a result conflicts if another runtime changed what its launch read") {
  Rig other = peer();
  task("t", sums({"s"}, 10));
  watch("e", reads("t"));
  hold_incoming();
  other.set("s", 1);
  land("t");
  CHECK(stored("t") == "absent");
  release();
  land("t");
  CHECK(stored("t") == "11");
}

TEST_CASE_FIXTURE(Airfield, "two runtimes that run the same task come to rest") {
  Rig other = peer();
  other.keep("t", other.runtime().task("t", flying("theirs", sums({"s"}))));
  other.watch("e", reads("t"));
  task("t", sums({"s"}));
  watch("e", reads("t"));
  for (const int next : {1, 2}) {
    land("theirs");
    land("t");
    CHECK(flights("t") + flights("theirs") == "");
    set("s", next);
  }
  CHECK(seen("e") + other.seen("e") == "[0,1][0,1]");
}

TEST_CASE_FIXTURE(Airfield, "E3: an edit that started a task keeps it in demand through a restart") {
  task("t", sums({"s"}));
  edit([](Tx& tx) { tx.pending("t"); });
  set("s", 1);
  CHECK(flights("t") == "aborted 1");
  land("t");
  land("t");
  CHECK(held("t") + live_computations() == "1");
}

TEST_CASE_FIXTURE(Airfield, "E3: an edit may wait for a task that it registers itself") {
  const Future<> done =
      edit([this](Tx& tx) { tx.set("out", tx.get(tx.task("t", flying("t", sums({}, 4))))); });
  CHECK(flights("t") == "4");
  land("t");
  CHECK(code_of(done) == "none");
  CHECK(stored("out") == "4");
}

TEST_CASE_FIXTURE(Airfield, "E3: an event parks for a task's first result, and holds its lane") {
  task("t", sums({"s"}, 10));
  HandlerOptions options;
  SUBCASE("declared") { options.reads = {"t"}; }
  SUBCASE("found on the way") {}
  handle("copy", copies("t", "out"), options);
  handle("next", copies("out", "after"));
  send("copy");
  send("next");
  const Future<> idle = runtime().idle();
  set("s", 1);
  CHECK(flights("t") == "aborted 11");
  CHECK(events("next") == "waiting");
  CHECK(!idle.ready());
  land("t");
  land("t");
  CHECK(stored("after") == "11");
  CHECK(idle.ready());
  CHECK(live_computations() == "");
}

TEST_CASE_FIXTURE(Airfield, "E3: an edit and a pull wait for a task, and keep it in demand") {
  task("t", sums({}, 7));
  compute("c", sums({"t"}, 1));
  const Future<> edited = edit([](Tx& tx) { tx.set("out", tx.get("c")); });
  const auto pulled = runtime().pull("c");
  watch("passer-by", reads("t"));
  remove("passer-by");
  CHECK(flights("t") == "7");
  CHECK(code_of(edited) == "not ready");
  land("t");
  CHECK(code_of(edited) == "none");
  CHECK(stored("out") == "8");
  REQUIRE(pulled.ready());
  CHECK(pulled.get().value_or(nullptr) == 8);
  CHECK(live_computations() == "");
}

TEST_CASE_FIXTURE(Airfield, "E3: a pull gives the last result, and the work that it started still lands") {
  task("t", sums({"s"}));
  watch("e", reads("t"));
  land("t");
  remove("e");
  set("s", 1);
  CHECK(pull("t") == "0");
  CHECK(flights("t") == "1");
  land("t");
  CHECK(held("t") == "1");
  CHECK(live_computations() == "");
}

TEST_CASE_FIXTURE(Airfield, "E3: a task's failure fails the event that waited for it") {
  task("t", sums({}));
  handle("copy", copies("t", "out"));
  const auto outcome = send("copy");
  fail("t");
  CHECK(outcome_of(outcome) == "failed:thrown");
  CHECK(errors() == "t:thrown");
}

TEST_CASE_FIXTURE(Airfield, "E3: removing a task frees the event that waited for it") {
  task("t", sums({}));
  handle("count", [](Tx& tx, const Json&) { tx.set("out", number(tx, "t") + 1); });
  const auto outcome = send("count");
  remove("t");
  CHECK(outcome_of(outcome) == "handled");
}

TEST_CASE_FIXTURE(Airfield, "S6: a task resumes from its confirmed result, and never from a launch") {
  const auto start = [this] {
    task("t", sums({"s"}, 10), {.fingerprint = "1"});
    compute("c", sums({"t"}, 100), {.fingerprint = "1"});
    watch("e", reads("c"));
  };
  start();
  reopen();
  start();
  land("t");
  CHECK(seen("e") == "[110]");

  reopen();
  start();
  CHECK(ran() == "e");
  CHECK(seen("e") == "[110]");
  watch("status", status_of("t"));
  CHECK(seen("status") == "[[false,10]]");

  set("s", 1);
  reopen();
  start();
  CHECK(flights("t") == "11");
  land("t");
  CHECK(held("c") == "111");
}

TEST_CASE_FIXTURE(Airfield, "S6: a result that the store never received does not count") {
  task("t", sums({}, 1), {.fingerprint = "1"});
  watch("e", reads("t"));
  hold();
  land("t");
  crash();
  reopen();
  task("t", sums({}, 1), {.fingerprint = "1"});
  watch("e", reads("t"));
  CHECK(flights("t") == "1");
  CHECK(seen("e") == "[]");
}

}  // namespace
}  // namespace weft::test
