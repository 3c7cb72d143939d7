// Takes one order and exits. It has no handler for `ship`, so the event waits in the store for a worker.

#include "orders.hpp"

#include <iostream>

int main(int argc, char** argv) {
  if (argc != 4) {
    std::cerr << "usage: orders-front STORE CUSTOMER ITEM\n";
    return 2;
  }
  weft::Runtime rt{{.store = argv[1]}};
  const Order order{.customer = argv[2], .item = argv[3]};

  auto taken = rt.edit([&](weft::Tx& tx) {
    tx.push("orders", order);
    tx.send(ship, order);
  });
  taken.get();  // The store now has both the order and the event.
  std::cout << "took " << order.customer << "'s order\n";
}
