// Adds one of an item to the stock, and retries the orders for it that were set aside.

#include "orders.hpp"

#include <iostream>

int main(int argc, char** argv) {
  if (argc != 3) {
    std::cerr << "usage: orders-restock STORE ITEM\n";
    return 2;
  }
  weft::Runtime rt{{.store = argv[1]}};
  const std::string item = argv[2];
  rt.edit([&](weft::Tx& tx) { tx.set(stock(item), tx.find(stock(item)).value_or(0) + 1); }).get();

  const auto set_aside = rt.stored_events(ship.name(), {.all = false}).get();
  for (const weft::StoredEvent& event : set_aside) {
    const auto order = event.payload.get<Order>();
    if (event.age > std::chrono::days(30)) {
      rt.discard(ship.name(), {.id = event.id}).get();
    } else if (order.item == item) {
      std::cout << "retrying " << order.customer << "'s order, which failed with: " << event.error->message()
                << '\n';
      rt.retry(ship.name(), event.id).get();
    }
  }
}
