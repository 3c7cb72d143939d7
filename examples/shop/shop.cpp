// Live queries over 100,000 orders in SQLite. The shop opens twice: the second time, no view is computed
// again.

#include <weft/table.hpp>
#include <weft/weft.hpp>

#include <unistd.h>

#include <cstdint>
#include <filesystem>
#include <iostream>
#include <string>
#include <variant>

namespace {

struct Order {
  int customer = 0;
  std::int64_t cents = 0;
  int created = 0;
  bool is_open = false;
};
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Order, customer, cents, created, is_open)

struct Shop {
  explicit Shop(const std::string& store)
      : rt({.store = store, .driver = weft::Driver::manual, .on_trace = [this](const weft::Trace& trace) {
              const auto* run = std::get_if<weft::RunTrace>(&trace);
              if (run != nullptr && run->kind == weft::NodeKind::computation) ++computed;
            }}) {}

  int computed = 0;
  weft::Runtime rt;
  // Change the fingerprint whenever a view's functions change.
  weft::ComputeOptions v1{.fingerprint = "1"};

  weft::Table<Order> orders = rt.table<Order>("orders");
  weft::Table<std::string> customers = rt.table<std::string>("customers");

  weft::Table<std::int64_t> totals =
      orders.group_by("totals", &Order::customer, weft::sum(&Order::cents), v1);
  weft::Table<weft::Joined<Order, std::string>> named =
      orders.filter("open", &Order::is_open, v1).join("named", customers, &Order::customer, v1);
  weft::Index<weft::Joined<Order, std::string>> newest =
      named.order_by("newest", [](const auto& row) { return row.left.created; }, v1);
  weft::View<std::vector<Order>> largest =
      orders.order_by("by_cents", &Order::cents, v1).top("largest", 20, v1);
};

void stock(Shop& shop) {
  constexpr int customers = 1000;
  for (int id = 0; id < customers; ++id)
    shop.rt.set(shop.customers.row(id), "customer " + std::to_string(id));
  for (int first = 0; first < 100'000; first += customers) {
    shop.rt
        .edit([&shop, first](weft::Tx& tx) {
          for (int id = first; id < first + customers; ++id)
            tx.set(shop.orders.row(id),
                   {id % customers, std::int64_t{id} * 7919 % 100'003, id, id % 10 == 0});
        })
        .get();
  }
}

void report(Shop& shop) {
  std::cout << "customer 990 has spent " << shop.rt.get(shop.totals.row(990)) << " cents\n";
  std::cout << "the largest order is of " << shop.rt.get(shop.largest).front().cents << " cents\n";
  const auto page = shop.rt.range(shop.newest, {.limit = 2, .descending = true}).get();
  for (const auto& [id, row] : page)
    std::cout << "order " << id << " is open: " << row.left.cents << " cents from " << row.right << '\n';
  const auto found = shop.rt.range(shop.newest, {.equal = 500}).get();
  std::cout << "at time 500, " << found.entries.at(0).row.right << " ordered\n";
  shop.rt.synced().get();
}

}  // namespace

int main() try {
  const std::filesystem::path folder =
      std::filesystem::temp_directory_path() / ("weft-shop-" + std::to_string(getpid()));
  std::filesystem::create_directory(folder);
  {
    Shop shop(folder / "shop.db");
    stock(shop);
    report(shop);
    std::cout << "\nOne order changes.\n";
    shop.rt.set(shop.orders.row(99'990).key<std::int64_t>("cents"), 250'000);
    report(shop);
  }
  {
    std::cout << "\nThe shop opens again.\n";
    Shop shop(folder / "shop.db");
    report(shop);
    std::cout << shop.computed << " views were computed\n";
  }
  std::filesystem::remove_all(folder);
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
