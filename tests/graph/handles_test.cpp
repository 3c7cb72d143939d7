// Assigning over a handle replaces its node (W9), and no input overflows the stack (W10).

#include "tests/runtime/rig.hpp"

#include <array>

namespace weft::test {
namespace {

TEST_CASE_FIXTURE(EveryDriver,
                  "assigning replaces a computation and a handler, and loses no call around it") {
  const auto price_times = [this](int version) {
    return runtime().compute("price", [version](Tx& tx) { return number(tx, "n") * version; });
  };
  const auto charge = [this] {
    return runtime().handler("charge", [](Tx& tx, const Json&) { return tx.get("price"); });
  };
  Computation<int> price = price_times(1);
  Handler<> handler = charge();
  for (int version = 2; version < 12; ++version) {
    runtime().set("n", version);
    const Future<Outcome> before = runtime().send("charge");
    runtime().set("after", version);
    price = price_times(version);
    handler = charge();
    const Future<Outcome> after = runtime().send("charge");
    settle();
    const int early = before.get().result.value();
    CHECK((early == version * version || early == version * (version - 1)));
    CHECK(after.get().result == version * version);
  }
  CHECK(errors() == "");
}

TEST_CASE_FIXTURE(EveryDriver, "a registration that has been refused still takes over when it is assigned") {
  Handle first = runtime().compute("price", sums({}, 1));
  Handle second = runtime().compute("price", sums({}, 2));
  settle();
  CHECK(errors() == "price:name_taken");
  CHECK_FALSE(second.active());
  CHECK(pull("price") == "1");
  first = std::move(second);
  CHECK(pull("price") == "2");
  CHECK(first.active());
}

TEST_CASE_FIXTURE(Manual, "a long chain of bodies with large frames gives its value") {
  constexpr int length = 200;
  for (int i = 1; i <= length; ++i) {
    compute("c" + std::to_string(i), [input = "c" + std::to_string(i - 1)](Tx& tx) {
      const std::array<volatile char, 400'000> frame{};
      return number(tx, input) + 1 + frame.back();
    });
  }
  CHECK(pull("c200") == "200");
}

TEST_CASE_FIXTURE(Manual, "a value that is far too deep is refused before it is copied") {
  std::vector<Json> deep(1);
  for (int i = 0; i < 200'000; ++i) {
    Json outer = Json::array();
    outer.push_back(std::move(deep[0]));
    deep[0] = std::move(outer);
  }
  CHECK(code_of([&] { runtime().set(Cell<>("a"), deep[0]).get(); }) == "bad_value");
  CHECK(code_of([&] { runtime().set(Cell<std::vector<Json>>("a"), deep).get(); }) == "bad_value");
  CHECK(runtime().send(Stream<>("s"), deep[0]).get().error->code() == ErrorCode::bad_value);
  CHECK(code_of(edit([&](Tx& tx) { tx.push(Cell<std::vector<Json>>("a"), deep[0]); })) == "bad_value");
  CHECK(errors() == "set:bad_value set:bad_value s:bad_value edit:bad_value");
}

}  // namespace
}  // namespace weft::test
