// What a restart keeps: S5 and S6.

#include "tests/runtime/rig.hpp"

#include <stdexcept>

namespace weft::test {
namespace {

ComputeOptions version(const char* fingerprint = "1") { return {.fingerprint = fingerprint}; }

TEST_CASE_FIXTURE(Simulated, "a stored follow-up keeps its label and order, and waits for its handler") {
  declare("secret", {"hr"});
  handle("bank:charge", appends("bank:log"));
  hold("bank");
  edit([](Tx& tx) {
    tx.set("x", number(tx, "secret"));
    for (const int amount : {1, 2, 3}) tx.send("bank:charge", amount);
  });
  crash();
  restart();
  pull("bank:log");
  CHECK(events("bank:charge") == "");
  handle("bank:charge", appends("bank:log"));
  CHECK(stored("bank:log") == "[1,2,3]");
  CHECK(label("bank:log") == "hr");
}

TEST_CASE_FIXTURE(Simulated, "a follow-up that failed is not delivered again") {
  handle("charge", [](Tx&, const Json&) { throw std::runtime_error("no"); });
  edit([](Tx& tx) {
    tx.set("x", 1);
    tx.send("charge");
  });
  CHECK(errors() == "charge:thrown");
  restart();
  handle("charge", increments("n"));
  CHECK(ran() == "");
}

TEST_CASE_FIXTURE(Simulated, "a computation resumes across spaces, links, absence and shallow reads") {
  set("far:list", {1, 2});
  set("pointer", link("far:list"));
  const auto start = [&] {
    restart();
    compute(
        "c", [](Tx& tx) { return tx.size("pointer").value() + tx.size("none/x").value_or(0); }, version());
    watch("view", reads("c"));
    return ran();
  };
  CHECK(start() == "c view");
  set("far:list/0", 5);
  CHECK(start() == "view");
  set("far:list/2", 5);
  CHECK(seen("view") == "[2,3]");
  CHECK(start() == "view");
}

TEST_CASE_FIXTURE(Simulated, "a computation runs again if it has no fingerprint, or its output was changed") {
  const auto start = [&] {
    compute("plain", sums({"s"}));
    compute("kept", sums({"s"}), version());
    watch("view", sums({"plain", "kept"}));
    return ran();
  };
  start();
  restart();
  CHECK(start() == "plain view");
  restart();
  set("kept", 9);
  CHECK(start() == "plain kept view");
  CHECK(stored("kept") == "0");
}

TEST_CASE_FIXTURE(Simulated, "an input that changes before the node registers makes it invalid") {
  compute("a", sums({"s"}), version());
  compute("b", sums({"s"}), version());
  watch("view", sums({"a", "b"}));
  restart();
  compute("a", sums({"s"}), version());
  pull("a");
  CHECK(ran() == "");
  peer().set("s", 1);
  compute("b", sums({"s"}), version());
  CHECK(pull("b") == "1");
}

TEST_CASE_FIXTURE(Simulated, "an unchanged result still records the inputs that it was made from") {
  const Formula odd = [](Tx& tx) { return number(tx, "s") % 2; };
  compute("odd", odd, version());
  watch("view", reads("odd"));
  set("s", 2);
  restart();
  compute("odd", odd, version());
  CHECK(pull("odd") == "0");
  CHECK(ran() == "");
}

TEST_CASE_FIXTURE(Simulated,
                  "a computation that had failed, or had caught a failure, is never wrongly clean") {
  const auto start = [&] {
    restart();
    compute(
        "risky", [](Tx& tx) { return number(tx, "s") == 1 ? throw std::runtime_error("no") : 7; }, version());
    compute("careful", [](Tx& tx) { return code_of([&] { tx.get("risky"); }); }, version());
    return pull("careful");
  };
  CHECK(start() == R"("none")");
  set("s", 1);
  CHECK(start() == R"("thrown")");
  CHECK(start() == R"("thrown")");
  erase("s");
  CHECK(start() == R"("none")");
}

TEST_CASE_FIXTURE(Simulated, "one user's run never makes another's instance clean") {
  set("s", 1);
  compute("mine@user", sums({"s"}), version());
  pull("mine@user");
  Rig other = peer({.user = "other"});
  other.set("mine@user", 1);
  other.compute("mine@user", sums({"s"}), version());
  other.pull("mine@user");
  CHECK(other.ran() == "mine@user");
}

TEST_CASE_FIXTURE(Simulated, "a child's fingerprint includes its parent's") {
  const auto start = [&](const char* fingerprint, int offset) {
    restart();
    compute(
        "parent",
        [=](Tx& tx) {
          add_computation(tx, "child", sums({"s"}, offset), version());
          return link("child");
        },
        version(fingerprint));
    return pull("parent");
  };
  CHECK(start("1", 1) == "1");
  CHECK(start("1", 1) == "1");
  CHECK(ran() == "parent");
  CHECK(start("2", 2) == "2");
}

TEST_CASE_FIXTURE(Simulated, "a resumed computation never takes an input that has not loaded for empty") {
  set("far:rows", {1, 2});
  compute("size", counts("far:rows"), version());
  pull("size");
  Rig other = peer();
  other.watch("view", reads("size"));
  for (std::uint64_t nth = 1; nth <= 6; ++nth) {
    restart();
    simulation().fail_store_call(runtime(), nth, Simulation::Moment::before);
    compute("size", counts("far:rows"), version());
    watch("view", reads("size"));
    advance(10s);
    CHECK(seen("view") == "[2]");
  }
  CHECK(other.seen("view") == "[2]");
}

TEST_CASE_FIXTURE(Simulated, "a run that the store never confirmed does not count on resume") {
  compute("c", sums({"s"}), version());
  watch("view", reads("c"));
  refuse("c");
  set("s", 1);
  CHECK(errors() == "c:refused");
  restart();
  compute("c", sums({"s"}), version());
  CHECK(pull("c") == "1");
}

TEST_CASE_FIXTURE(Simulated, "a computation with a local side-write runs again after a restart") {
  for (int life = 0; life < 2; ++life) {
    restart();
    compute("c",
            [](Tx& tx) {
              tx.set("side@local", 1);
              return 0;
            },
            {.writes = {"side@local"}, .fingerprint = "1"});
    CHECK(pull("side@local") == "1");
  }
}

}  // namespace
}  // namespace weft::test
