// A cycle of computations gives a fixed point or an error (W1), and only loops are backed off (W2).

#include "tests/runtime/rig.hpp"

#include <weft/signals.hpp>

namespace weft::test {
namespace {

TEST_CASE_FIXTURE(EveryDriver, "a cycle made by mistake fails alike from each member, and recovers") {
  set("closed", true);
  compute("price", [](Tx& tx) { return tx.get("closed") == true ? tx.get("rebate") : Json(7); });
  compute("rebate", [](Tx& tx) { return tx.get("price").get<int>() + 1; });
  for (const char* member : {"rebate", "price", "rebate"}) {
    CHECK_THROWS_WITH(runtime().get(member), doctest::Contains("the cycle of price, rebate"));
    CHECK(errors() == "price:cycle");
  }
  set("closed", false);
  CHECK(pull("rebate") == "8");
}

TEST_CASE_FIXTURE(Simulated, "one member's starting value serves a member that needs one, in either order") {
  for (const auto& [starter, needer] : {std::pair{"a", "b"}, std::pair{"z", "y"}}) {
    compute(starter, [=](Tx& tx) { return std::min(number(tx, needer) + 1, 5); });
    compute(needer, [=](Tx& tx) { return tx.get(starter); });
    CHECK(pull(needer) == "5");
  }
}

TEST_CASE_FIXTURE(Simulated, "only a cycle's last turn sends, and an input that is unchanged runs no turn") {
  set("raw", 7);
  compute("cap", [](Tx& tx) { return number(tx, "raw") / 2; });
  handle("log", appends("logged"));
  compute("a", [](Tx& tx) {
    const int value = std::min(number(tx, "b") + 1, number(tx, "cap"));
    tx.send("log", value);
    return value;
  });
  compute("b", reads("a"));
  watch("view", reads("b"));
  CHECK(held("logged") == "[3]");
  ran();
  set("raw", 6);
  CHECK(ran() == "cap");
  set("raw", 2);
  CHECK(held("logged") == "[3,1]");
  CHECK(seen("view") == "[3,1]");
}

TEST_CASE_FIXTURE(Simulated, "a cycle through declared writes starts from nothing there") {
  set("seed", 4);
  compute("a",
          [](Tx& tx) {
            tx.set("side/a", std::max(number(tx, "seed"), number(tx, "b")));
            return 0;
          },
          {.writes = {"side/a"}});
  compute("b", sums({"side/a"}));
  watch("view", reads("b"));
  set("seed", 1);
  CHECK(seen("view") == "[4,1]");
}

TEST_CASE_FIXTURE(Simulated, "a cycle that reads a task is pending until the result comes") {
  keep("cap", runtime().task("cap", [this](Tx&, const TaskRun<>& run) {
    simulation().after(100ms, [run] { run.resolve(Json(3)); });
  }));
  compute("a", [](Tx& tx) { return std::min(number(tx, "b") + 1, 9); });
  compute("b", [](Tx& tx) {
    const int a = number(tx, "a");
    return std::min(a, number(tx, "cap"));
  });
  watch("view", reads("a"));
  CHECK(seen("view") == "[]");
  advance(100ms);
  CHECK(seen("view") == "[4]");
}

TEST_CASE_FIXTURE(Manual, "Memos that read each other throw cycle") {
  std::optional<signals::Memo<int>> egg;
  const signals::Memo<int> hen(runtime(), [&] { return egg->get() + 1; });
  egg.emplace(runtime(), [&] { return hen.get() + 1; });
  CHECK(code_of([&] { static_cast<void>(hen.get()); }) == "cycle");
  CHECK(errors().ends_with(":cycle"));
}

TEST_CASE_FIXTURE(Simulated, "a long relay finishes with its onlooker, while a long ring is backed off") {
  constexpr int length = 35;
  const auto cell = [](int i) { return "c" + std::to_string(i); };
  std::vector<Address> cells;
  for (int i = 0; i < length; ++i) {
    cells.emplace_back(cell(i));
    effect("e" + std::to_string(i), [=](Tx& tx) { tx.set(cell(i), number(tx, cell(i + 1))); });
  }
  effect("onlooker", [=](Tx& tx) { tx.set("sum", sums(cells)(tx)); });
  for (const int value : {1, 2}) {
    set(cell(length), value);
    CHECK(held("sum") == std::to_string(length * value));
    CHECK(unsettled() == "");
  }
  effect("closer", [=](Tx& tx) { tx.set(cell(length), number(tx, cell(0)) + 1); });
  const std::string reported = unsettled();
  CHECK(reported != "");
  CHECK(reported.find("onlooker") == std::string::npos);
}

TEST_CASE_FIXTURE(Simulated, "a loop through the children that an effect makes is backed off") {
  effect("parent", [](Tx& tx) { tx.effect([n = number(tx, "n")](Tx& inner) { inner.set("n", n + 1); }); });
  CHECK(unsettled() == "parent");
}

}  // namespace
}  // namespace weft::test
