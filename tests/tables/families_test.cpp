// A family has a computation for each key that is read.

#include "tests/runtime/rig.hpp"

#include <weft/family.hpp>

namespace weft::test {
namespace {

TEST_CASE_FIXTURE(EveryDriver, "members are made on first read, are shared, and may read their own family") {
  using Numbers = Family<int, std::int64_t>;
  int runs = 0;
  const auto fibonacci =
      runtime().family<int, std::int64_t>("fibonacci", [&runs](Tx& tx, int n, const Numbers& self) {
        const std::int64_t value =
            n < 2 ? std::int64_t{n} * number(tx, "unit") : tx.get(self(n - 1)) + tx.get(self(n - 2));
        ++runs;
        return value;
      });
  set("unit", 1);
  compute("shared", [=](Tx& tx) { return tx.get(fibonacci(50)); });
  watch("view", [=](Tx& tx) { return Json{tx.get("shared"), tx.get(fibonacci(10))}; });
  CHECK(runs == 51);
  set("unit", 2);
  CHECK(seen("view") == "[[12586269025,55],[25172538050,110]]");
}

TEST_CASE_FIXTURE(Manual, "any text is a key") {
  const auto length = runtime().family<std::string, std::size_t>(
      "length", [](Tx&, const std::string& key) { return key.size(); });
  for (const std::string& key : {std::string(), std::string("a/b@c"), std::string("a_b_c1"),
                                 std::string("\xff\n"), std::string(5000, 'x'), std::string(5001, 'x')})
    CHECK(runtime().get(length(key)) == key.size());
}

TEST_CASE_FIXTURE(Manual, "over its capacity a family evicts what is dormant, and never what is needed") {
  const auto plus = runtime().family<int, int>("plus", [](Tx& tx, int n) { return n + number(tx, "base"); },
                                               {.capacity = 4});
  watch("view", [=](Tx& tx) { return tx.get(plus(0)); });
  compute("dormant", [=](Tx& tx) { return tx.get(plus(1)); });
  CHECK(pull("dormant") == "1");
  for (int n = 2; n < 20; ++n) CHECK(runtime().get(plus(n)) == n);
  settle();
  CHECK(sorted(nodes()).find("plus(0)@local plus(17)@local plus(18)@local plus(19)@local view") !=
        std::string::npos);
  set("base", 100);
  CHECK(seen("view") == "[0,100]");
  CHECK(pull("dormant") == "101");
}

TEST_CASE_FIXTURE(Manual, "a member may read no narrower scope than its family's") {
  const auto leak = runtime().family<int, int>("leak", [](Tx& tx, int) { return number(tx, "draft@local"); });
  CHECK(code_of([&] { runtime().get(leak(0)); }) == "narrower_scope");
  CHECK(errors() == "leak(0)@local:narrower_scope");
}

}  // namespace
}  // namespace weft::test
