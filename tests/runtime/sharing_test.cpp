// Conflicts, reverts and lost answers: S1-S4.

#include "tests/runtime/rig.hpp"

#include <stdexcept>

namespace weft::test {
namespace {

/// Has `rig` commit an edit that read with `read`, without knowing of another runtime's `write`. Returns how
/// many attempts it took.
std::size_t attempts(Rig& rig, const Formula& read, const Action& write) {
  rig.hold();
  const Future<> done = rig.edit([&rig, read](Tx& tx) {
    tx.set("result", read(tx));
    rig.note("attempt");
  });
  rig.peer().edit(write);
  rig.release();
  CHECK(code_of(done) == "none");
  return split(rig.notes()).size();
}

Action writes(const Address& address, const Json& value) {
  return [=](Tx& tx) { tx.set(address, value); };
}

TEST_CASE_FIXTURE(Simulated, "a new key conflicts with a read of the keys or the whole, not of another key") {
  set("votes/a", 1);
  CHECK(attempts(*this, reads("votes/a"), writes("votes/b", 1)) == 1);
  CHECK(attempts(*this, counts("votes"), writes("votes/c", 1)) == 2);
  CHECK(stored("result") == "3");
  CHECK(attempts(*this, reads("votes"), writes("votes/d", 1)) == 2);
  CHECK(attempts(*this, counts("votes"), writes("votes/d", 2)) == 1);
}

TEST_CASE_FIXTURE(Simulated, "deleting an element conflicts with a read of one that moved") {
  set("list", {1, 2, 3, 4});
  CHECK(attempts(*this, reads("list/1"), [](Tx& tx) { tx.erase("list/0"); }) == 2);
  CHECK(stored("result") == "3");
  CHECK(attempts(*this, reads("list/0"), [](Tx& tx) { tx.erase("list/1"); }) == 1);
}

TEST_CASE_FIXTURE(Simulated, "an untracked read conflicts, and so do a link and a read in another space") {
  CHECK(attempts(*this, [](Tx& tx) { return tx.peek("x").value_or(0); }, writes("x", 1)) == 2);
  CHECK(attempts(*this, reads("far:x"), writes("far:x", 2)) == 2);
  set("pointer", link("x"));
  CHECK(attempts(*this, reads("pointer"), writes("pointer", link("far:x"))) == 2);
  CHECK(stored("result") == "2");
}

TEST_CASE_FIXTURE(Simulated, "a write that leaves the stored value equal conflicts with nobody") {
  set("d", R"({"x": 1})"_json);
  CHECK(attempts(*this, reads("d"), writes("d/x", 1.0)) == 1);
  CHECK(attempts(*this, reads("d/x"), writes("d", R"({"x": 1, "y": 2})"_json)) == 1);
}

TEST_CASE_FIXTURE(Simulated, "a blind write that no longer applies is refused") {
  set("d", Json::object());
  hold();
  const Future<> write = set("d/x", 1);
  peer().set("d", 5);
  release();
  CHECK(code_of(write) == "refused");
  CHECK(errors() == "set:refused");
  CHECK(held("d") == "5");
}

TEST_CASE_FIXTURE(Simulated, "a rejection takes the commits that read from it, and shows through no other") {
  set("d", Json::object());
  hold();
  refuse("c1");
  edit(writes("d/x", 1), {.name = "c1"});
  edit([&](Tx& tx) {
    tx.set("d/y", 2);
    note("c2");
  });
  edit([&](Tx& tx) {
    tx.set("copy", tx.get("d"));
    note("c3");
  });
  CHECK(held("copy") == R"({"x":1,"y":2})");
  release();
  CHECK(notes() == "c2 c3 c3");
  CHECK(held("d") == R"({"y":2})");
  CHECK(stored("copy") == R"({"y":2})");
  CHECK(errors() == "c1:refused");
}

TEST_CASE_FIXTURE(Simulated, "a read through a pending write conflicts with a foreign write that it missed") {
  set("d", Json::object());
  hold();
  peer().set("d/x", 1);
  set("d/y", 2);
  edit([](Tx& tx) { tx.set("copy", tx.get("d")); });
  release();
  CHECK(stored("copy") == R"({"x":1,"y":2})");
}

TEST_CASE_FIXTURE(Simulated, "a remote change that a pending write hides wakes nobody") {
  watch("view", reads("x"));
  hold_incoming();
  peer().set("x", 1);
  set("x", 2);
  release();
  CHECK(seen("view") == R"(["absent",2])");
}

TEST_CASE_FIXTURE(Simulated, "a remote commit shows whole") {
  watch("view", sums({"a", "b"}));
  peer().edit([](Tx& tx) {
    tx.set("a", 5);
    tx.set("b", -5);
  });
  CHECK(seen("view") == "[0,0]");
}

TEST_CASE_FIXTURE(Simulated, "a commit that read another space's pending commit waits for its verdict") {
  hold("far");
  refuse("set");
  set("far:x", 1);
  edit([](Tx& tx) { tx.set("copy", number(tx, "far:x")); });
  edit(writes("later", 1));
  CHECK(held("copy") == "1");
  CHECK(stored("copy") == "absent");
  CHECK(stored("later") == "absent");
  release();
  CHECK(stored("copy") == "0");
  CHECK(stored("later") == "1");
  CHECK(errors() == "set:refused");
}

TEST_CASE_FIXTURE(Simulated, "a rejected commit takes its local writes with it") {
  refuse("edit");
  edit([](Tx& tx) {
    tx.set("x", 1);
    tx.set("y@local", 1);
  });
  CHECK(errors() == "edit:refused");
  CHECK(held("y@local") == "absent");
}

TEST_CASE_FIXTURE(Simulated, "a conflict that changes nothing runs the node again, with its causes") {
  effect("copy", [&](Tx& tx) {
    tx.set("out", number(tx, "s"));
    for (const Address& cause : tx.causes()) note(cause.str());
  });
  conflict("copy", 11);
  ran();
  set("s", 1);
  advance(60s);
  CHECK(split(ran()).size() == 12);
  CHECK(split(notes()) == std::vector<std::string>(12, "s"));
  CHECK(stored("out") == "1");
}

TEST_CASE_FIXTURE(Simulated, "a retry does not build on the doomed commits behind the one that conflicted") {
  effect("count", [](Tx& tx) { tx.set("n", number(tx, "n") + number(tx, "go@local")); });
  ran();
  conflict("count");
  // Each change enters as soon as the last has run, so that several commits are on their way at once.
  for (int go = 1; go <= 3; ++go) {
    runtime().set("go@local", go);
    while (ran().empty()) turn();
  }
  settle();
  CHECK(split(ran()).size() <= 3);
  CHECK(stored("n") == held("n"));
}

TEST_CASE_FIXTURE(Simulated, "the one retry waits for the write that caused the conflict") {
  set("n", 0);
  hold_incoming();
  peer().set("n", 10);
  edit([&](Tx& tx) {
    see("edit", number(tx, "n"));
    tx.set("n", number(tx, "n") + 1);
  });
  advance(1s);
  release();
  CHECK(seen("edit") == "[0,10]");
  CHECK(stored("n") == "11");
}

TEST_CASE_FIXTURE(Simulated,
                  "a parent whose commit conflicts keeps its child, and writes its argument again") {
  conflict("parent");
  compute("parent",
          [](Tx& tx) {
            tx.set("argument", 4);
            add_computation(tx, "child", sums({"argument"}, 1));
            return link("child");
          },
          {.writes = {"argument"}});
  watch("view", reads("parent"));
  advance(5s);
  CHECK(nodes() == "parent view child");
  CHECK(stored("argument") == "4");
  CHECK(stored("child") == "5");
  CHECK(held("parent") == "5");
}

TEST_CASE_FIXTURE(Simulated, "a refused effect is reported, and waits for an input to change") {
  effect("copy", [](Tx& tx) { tx.set("out", number(tx, "s") + number(tx, "out")); });
  refuse("copy");
  set("s", 1);
  advance(60s);
  CHECK(ran() == "copy copy");
  CHECK(errors() == "copy:refused");
  set("s", 2);
  CHECK(stored("out") == "2");
}

TEST_CASE_FIXTURE(Simulated, "a dormant computation whose commit conflicted runs when it is next read") {
  compute("c", sums({"s"}, 1));
  conflict("c");
  CHECK(pull("c") == "1");
  advance(5s);
  CHECK(pull("c") == "1");
  CHECK(stored("c") == "1");
}

TEST_CASE_FIXTURE(Simulated, "an edit gives up visibly after 30 s of conflicts") {
  conflict("edit", 1'000'000);
  const Future<> done = edit([&](Tx& tx) {
    tx.set("x", 1);
    tx.after_commit(noting("committed"));
  });
  advance(29s);
  CHECK(code_of(done) == "not ready");
  advance(3s);
  CHECK(code_of(done) == "conflict");
  CHECK(errors() == "edit:conflict");
  CHECK(held("x") == "absent");
  CHECK(notes() == "");
}

TEST_CASE_FIXTURE(Simulated, "synced spans the gap between a conflict and its retry") {
  conflict("edit", 4);
  edit([&](Tx& tx) {
    tx.push("log", 1);
    tx.after_commit(noting("committed"));
  });
  runtime().synced().get();
  crash();
  restart();
  CHECK(pull("log") == "[1]");
  CHECK(notes() == "committed");
}

TEST_CASE_FIXTURE(Simulated, "a commit is applied once, whichever call to the store fails") {
  std::size_t count = 0;
  for (const auto moment : {Simulation::Moment::before, Simulation::Moment::after}) {
    for (std::uint64_t nth = 1; nth <= 8; ++nth) {
      restart();
      simulation().fail_store_call(runtime(), nth, moment);
      const Future<> done = edit([](Tx& tx) { tx.push("log", 0); });
      advance(10s);
      CHECK(code_of(done) == "none");
      CHECK(held("log") == Json(std::vector<int>(++count)).dump());
      CHECK(stored("log") == held("log"));
    }
  }
}

TEST_CASE_FIXTURE(Simulated, "at the limit of pending commits new writes wait, and none is lost") {
  restart({.limits = {.pending_commits = 2}});
  handle("add", appends("log"));
  pull("log");
  hold();
  for (int i = 1; i <= 4; ++i) runtime().set("d/" + std::to_string(i), i);
  send("add", 1);
  CHECK(ran() == "");
  release();
  CHECK(stored("d") == R"({"1":1,"2":2,"3":3,"4":4})");
  CHECK(stored("log") == "[1]");
}

TEST_CASE_FIXTURE(Simulated, "two runtimes with different code for one output do not spin") {
  compute("c", sums({"s"}, 1));
  watch("view", reads("c"));
  Rig other = peer();
  other.compute("c", sums({"s"}, 2));
  other.watch("view", reads("c"));
  advance(10s);
  CHECK(split(ran()).size() < 60);
}

TEST_CASE_FIXTURE(Simulated, "a commit that read a rejected commit's local write is rejected too") {
  pull("x");
  hold();
  refuse("first");
  edit(
      [](Tx& tx) {
        tx.set("x", 1);
        tx.set("y@local", 1);
      },
      {.name = "first"});
  edit([](Tx& tx) { tx.set("copy", number(tx, "y@local")); });
  release();
  CHECK(errors() == "first:refused");
  CHECK(stored("copy") == "0");
}

TEST_CASE_FIXTURE(Simulated, "a handler that read a failure made from a rejected commit is retried") {
  compute("c", [](Tx& tx) { return number(tx, "s") == 1 ? throw std::runtime_error("no") : 7; });
  handle("save", [](Tx& tx, const Json&) { tx.set("saved", code_of([&] { tx.get("c"); })); });
  pull("c");
  hold();
  refuse("set");
  set("s", 1);
  send("save");
  release();
  CHECK(errors() == "set:refused");
  CHECK(stored("saved") == R"("none")");
}

TEST_CASE_FIXTURE(Simulated, "an edit that only read a pending commit does not report it as confirmed") {
  pull("s");
  hold();
  refuse("set");
  set("s", 1);
  edit([&](Tx& tx) { tx.after_commit(noting(std::to_string(number(tx, "s")))); });
  release();
  CHECK(errors() == "set:refused");
  CHECK(notes() == "0");
}

TEST_CASE_FIXTURE(Simulated, "one conflict does not doom a steady stream of edits and events") {
  handle("add", increments("n"));
  set("n", 0);
  conflict("edit");
  for (int call = 0; call < 50; ++call) {
    runtime().edit(Action([](Tx& tx) { tx.set("n", number(tx, "n") + 1); }));
    runtime().send("add");
    for (int step = 0; step < 10 + call % 7; ++step) turn();
  }
  CHECK(stored("n") != "0");
  advance(20s);
  CHECK(stored("n") == "100");
}

TEST_CASE_FIXTURE(Simulated,
                  "a run that waits for the store is not started again by the children that it made") {
  int attempts = 0;
  compute("parent", [&](Tx& tx) {
    ++attempts;
    const int near = number(tx, "near");
    tx.effect([](Tx&) {});
    return Json(near == 0 ? 0 : number(tx, "far:x"));
  });
  watch("view", reads("parent"));
  peer().set("far:x", 7);
  set("near", 1);
  CHECK(seen("view") == "[0,7]");
  CHECK(attempts == 3);
}

}  // namespace
}  // namespace weft::test
