// Views cost what has changed, wake only whom they must, and fail at the row.

#include "tests/runtime/rig.hpp"

#include <weft/table.hpp>

namespace weft::test {
namespace {

struct Order {
  std::string customer;
  double amount = 0;
};
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Order, customer, amount)

std::string keys_of(const Page<Json>& page) {
  std::string keys;
  for (const auto& [key, row] : page) keys += key;
  return keys + (page.more ? "+" : "");
}

TEST_CASE_FIXTURE(EveryDriver,
                  "a view is dormant until needed, and then looks only at the rows that change") {
  const auto orders = runtime().table<Order>("orders");
  int calls = 0;
  const auto large =
      orders.filter("large", [&calls](const Order& order) { return ++calls != 0 && order.amount > 500; });
  edit([=](Tx& tx) {
    for (int i = 0; i < 1000; ++i) tx.set(orders.row(i), {"ann", static_cast<double>(i)});
  });
  CHECK(calls == 0);
  watch("count", [=](Tx& tx) { return *tx.size(large); });
  watch("one", reads(large.row(600)));
  ran();
  calls = 0;
  set("orders/3/amount", 900);
  CHECK(calls == 1);
  CHECK(ran() == "large count");
  CHECK(seen("count") == "[499,500]");
}

TEST_CASE_FIXTURE(Simulated, "a runtime that does not compute a large view follows it in the store") {
  const auto orders = runtime().table<Order>("orders");
  ComputeOptions options;
  SUBCASE("with a fingerprint") { options.fingerprint = "1"; }
  SUBCASE("with none") { options.fingerprint = ""; }
  const auto large = orders.filter("large", [](const Order& order) { return order.amount > 0; }, options);
  watch("view", reads(large));
  const auto write = [&](int first, int last, double amount) {
    edit([=](Tx& tx) {
      for (int i = first; i <= last; ++i) tx.set(orders.row(i), {"ann", amount});
    });
  };
  write(0, 199, 1);
  Rig other = peer();
  other.watch("view", reads("large"));
  for (const auto& [first, last, amount] : {std::tuple(3, 3, 2), {4, 6, 0}, {5, 5, 7}, {0, 150, 9}}) {
    write(first, last, amount);
    CHECK(other.held("large") == held("large"));
    CHECK(stored("large") == held("large"));
  }
  CHECK(Json::parse(other.seen("view")).size() == 5);
}

TEST_CASE_FIXTURE(Simulated, "a sum of reals keeps no trace of a row that has gone") {
  const auto totals =
      runtime().table<Order>("orders").group_by("totals", &Order::customer, sum(&Order::amount));
  watch("view", reads(totals.row("ann")));
  for (const auto& [key, amount] : {std::pair{"a", 0.1}, {"b", 1e300}, {"c", 0.2}, {"d", -0.3}})
    set(Address("orders").key(key), Order{"ann", amount});
  erase("orders/b");
  CHECK(held("totals/ann") == "2.7755575615628914e-17");
  erase("orders");
  CHECK(held("totals") == "{}");
}

TEST_CASE_FIXTURE(Simulated,
                  "a row that does not convert, or that a function throws on, fails the view until mended") {
  const auto halves = runtime().table<Order>("orders").map("halves", [](const Order& order) {
    if (order.amount < 0) throw std::runtime_error("negative");
    return order.amount / 2;
  });
  watch("view", [=](Tx& tx) -> Json {
    try {
      return tx.get(halves);
    } catch (const Error& error) {
      return error.address();
    }
  });
  set("orders/a", {{"customer", "ann"}, {"amount", "x"}});
  set("orders/b", Order{"bob", 4});
  set("orders/a/amount", -1);
  set("orders/a/amount", 2);
  CHECK(seen("view") == R"([{},"orders/a/amount","orders/a",{"a":1.0,"b":2.0}])");
}

TEST_CASE_FIXTURE(Simulated,
                  "an index orders every kind of value, and a page wakes its reader only when it differs") {
  set("rows",
      Json::parse(R"({"a": null, "b": true, "c": -2.5, "d": 0, "e": 9007199254740992.0, "f": 9007199254740993,
                              "g": "", "h": "\u0001", "i": "a", "j": [1], "k": [1, "a"], "l": [2]})"));
  const auto rows = runtime().table("rows");
  const auto index = rows.order_by("index", std::identity());
  const auto page = [&](const auto& of, const Range& range) {
    const auto pulled = runtime().range(of, range);
    settle();
    return pulled.get();
  };
  CHECK(keys_of(page(index, {})) == "abcdefghijkl");
  CHECK(keys_of(page(index, {.from = 0, .below = "a"})) == "defgh");
  CHECK(keys_of(page(index, {.equal = 9007199254740992})) == "e");
  const Page<Json> last = page(index, {.limit = 2, .descending = true});
  CHECK(keys_of(last) == "lk+");
  CHECK(keys_of(page(index, {.after = last.cursor, .limit = 2, .descending = true})) == "ji+");
  CHECK(keys_of(page(rows, {.after = page(rows, {.limit = 9}).cursor})) == "jkl");

  watch("view", [=](Tx& tx) { return keys_of(tx.range(index, {.limit = 3})); });
  set("rows/l", 7);
  set("rows/l", false);
  CHECK(seen("view") == R"(["abc+","alb+"])");
}

TEST_CASE_FIXTURE(Simulated, "an effect is given each change once, and again if its commit is lost") {
  effect("mirror", [](Tx& tx) {
    for (const Change<Json>& change : tx.changes("rows"))
      tx.push("log",
              Json::array({change.key, change.before.value_or(nullptr), change.after.value_or(nullptr)}));
  });
  set("rows", {{"a", 1}});
  conflict("mirror");
  set("rows", {{"b", 2}});
  CHECK(stored("log") == R"([["a",null,1],["a",1,null],["b",null,2]])");
}

TEST_CASE_FIXTURE(Simulated, "a large view resumes, and carries on from where it was") {
  int calls = 0;
  const auto open = [&] {
    watch("view", reads("twice/7"));
    return runtime().table<int>("rows").map("twice", [&calls](int n) { return 2 * n + 0 * ++calls; },
                                            {.fingerprint = "1"});
  };
  edit([](Tx& tx) {
    for (int i = 0; i < 500; ++i) tx.set(Address("rows").at(i), i);
  });
  std::optional<Table<int>> twice = open();
  set("rows/7", 70);
  twice.reset();
  restart();
  calls = 0;
  twice = open();
  settle();
  CHECK(calls == 0);
  set("rows/7", 71);
  CHECK(calls == 1);
  CHECK(stored("twice/7") == "142");
  twice.reset();
  set("rows/8", 80);
  restart();
  twice = open();
  CHECK(pull("twice/8") == "160");
}

}  // namespace
}  // namespace weft::test
