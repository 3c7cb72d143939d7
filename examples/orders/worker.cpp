// Ships orders, and reminds each customer later to write a review. It runs until its input ends (Ctrl-D).

#include "orders.hpp"

#include <iostream>
#include <limits>
#include <stdexcept>

using namespace std::chrono_literals;

int main(int argc, char** argv) {
  if (argc != 2) {
    std::cerr << "usage: orders-worker STORE\n";
    return 2;
  }
  std::cout << std::unitbuf;
  const auto complain = [](const weft::Error& error) { std::cout << "failed: " << error.message() << '\n'; };
  weft::Runtime rt{{.store = argv[1], .on_error = complain}};

  auto shipper = rt.handler<Order>(ship.name(), [](weft::Tx& tx, const Order& order) {
    const int left = tx.find(stock(order.item)).value_or(0);
    if (left == 0) throw std::runtime_error("no " + order.item + " in stock");
    tx.set(stock(order.item), left - 1);
    tx.send(remind, order, {.after = 500ms});  // A real shop would wait a week.
    tx.after_commit([order] { std::cout << "shipped a " << order.item << " to " << order.customer << '\n'; });
  });
  auto reminder = rt.handler<Order>(remind.name(), [](weft::Tx& tx, const Order& order) {
    tx.after_commit([order] { std::cout << "asked " << order.customer << " for a review\n"; });
  });

  std::cin.ignore(std::numeric_limits<std::streamsize>::max());
}
