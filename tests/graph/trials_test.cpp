// An event or an edit reads its own writes through computations (W3).

#include "tests/runtime/rig.hpp"

#include <weft/signals.hpp>

namespace weft::test {
namespace {

TEST_CASE_FIXTURE(EveryDriver, "each read follows the writes so far, and runs only what lies between") {
  set("price", 10);
  compute("tax", sums({"price"}, 1));
  compute("total", [](Tx& tx) { return number(tx, "qty") * number(tx, "tax"); });
  compute("unrelated", sums({"qty"}));
  CHECK(pull("total") == "0");
  ran();
  edit([](Tx& tx) {
    for (const int qty : {2, 3}) {
      tx.set("qty", qty);
      tx.push("billed", tx.get("total"));
      tx.push("billed", tx.get("total"));
    }
  });
  CHECK(held("billed") == "[22,22,33,33]");
  CHECK(ran() == "total total");
  CHECK(held("total") == "0");
}

TEST_CASE_FIXTURE(Simulated, "a commit rests on what its trial read") {
  set("price", 10);
  compute("total",
          [](Tx& tx) { return number(tx, "qty") == 0 ? 0 : number(tx, "qty") * number(tx, "price"); });
  Rig other = peer();
  hold();
  edit([](Tx& tx) {
    tx.set("qty", 2);
    tx.set("billed", tx.get("total"));
  });
  other.set("price", 11);
  release();
  CHECK(stored("billed") == "22");
}

TEST_CASE_FIXTURE(Simulated, "a transaction takes on the labels that its trial met") {
  set("salary", 5);
  declare("salary", {"hr"});
  compute("shown", [](Tx& tx) { return number(tx, "open") != 0 ? number(tx, "salary") : 0; });
  edit([](Tx& tx) {
    tx.set("open", 1);
    tx.set("copy", tx.get("shown"));
  });
  CHECK(label("copy") == "hr");
}

TEST_CASE_FIXTURE(Simulated, "a trial makes children, passes gates, and leaves nothing if the edit fails") {
  handle("noise", increments("heard"));
  compute("rows",
          [](Tx& tx) {
            const int n = number(tx, "n");
            add_computation(tx, "row" + std::to_string(n), [n](Tx&) { return n * n; });
            if (n != 0) tx.send("noise");
            return n;
          },
          {.gate = {.debounce = 1h}});
  watch("view", reads("rows"));
  const std::string before = nodes();
  edit([this](Tx& tx) {
    tx.set("n", 3);
    see("got", tx.get("rows"));
    tx.set("n", 4);
    see("got", tx.get("rows"));
    tx.set("n", 4);
    see("got", tx.get("row4"));
    see("got", tx.find("row0").value_or("gone"));
    throw std::runtime_error("no");
  });
  CHECK(seen("got") == R"([3,4,16,"gone"])");
  CHECK(errors() == "edit:thrown");
  CHECK(nodes() == before);
  CHECK(held("row4") == "absent");
  CHECK(held("heard") == "absent");
}

TEST_CASE_FIXTURE(Simulated, "a trial goes through async bodies and deep chains") {
  keep("c0", runtime().compute("c0", [](Tx& tx) -> Async<int> { co_return number(tx, "n"); }));
  constexpr int length = 300;
  for (int i = 1; i <= length; ++i) compute("c" + std::to_string(i), sums({"c" + std::to_string(i - 1)}, 1));
  edit([](Tx& tx) {
    for (const int n : {5, 6}) {
      tx.set("n", n);
      tx.push("got", tx.get("c300"));
    }
  });
  CHECK(held("got") == "[305,306]");
}

TEST_CASE_FIXTURE(Simulated, "a task that would have to start is pending, and only a peek reads it") {
  keep("fetch",
       runtime().task("fetch", [](Tx& tx, const TaskRun<>& run) { run.resolve(Json(number(tx, "n"))); }));
  watch("view", reads("fetch"));
  edit([this](Tx& tx) {
    tx.set("n", 1);
    see("got", {tx.pending("fetch"), *tx.peek("fetch"), code_of([&] { tx.get("fetch"); })});
  });
  CHECK(seen("got") == R"([[true,0,"would_deadlock"]])");
}

TEST_CASE_FIXTURE(Manual, "a batch reads a Memo of what it has set") {
  const signals::State<int> n(runtime(), 1);
  const signals::State<int> copy(runtime(), 0);
  const signals::Memo<int> twice(runtime(), [n] { return n.get() * 2; });
  signals::batch(runtime(), [&] {
    n.set(5);
    copy.set(twice.get());
  });
  CHECK(copy.get() == 10);
}

}  // namespace
}  // namespace weft::test
