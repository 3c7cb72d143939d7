#include <weft/weft.hpp>

#include <iostream>
#include <numeric>

int main() {
  weft::Runtime rt{{.store = "memory"}};  // Or "app.db", or "postgresql://...".
  auto prices = rt.cell<std::vector<int>>("cart/prices");

  auto total = rt.compute("total", [=](weft::Tx& tx) {
    auto all = tx.find(prices).value_or(std::vector<int>{});
    return std::accumulate(all.begin(), all.end(), 0);
  });
  auto view = rt.effect("view", [&](weft::Tx& tx) { std::cout << tx.get(total) << " cents\n"; });
  auto add = rt.handler<int>("add", [=](weft::Tx& tx, int price) { tx.push(prices, price); });

  rt.send(add, 250);
  rt.send(add, 100);
  rt.synced().wait();  // Both events are handled, and the store has confirmed them.
}
