// A walk through the API, one topic to a function. docs/embedding.md quotes it.

#include <weft/simulation.hpp>
#include <weft/weft.hpp>

#include <chrono>
#include <functional>
#include <iostream>
#include <mutex>
#include <string>
#include <thread>
#include <utility>
#include <vector>

using namespace std::chrono_literals;

struct Item {
  std::string name;
  int cents = 0;
};
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Item, name, cents)

namespace {

void cells() {
  weft::Runtime rt;
  auto items = rt.cell<std::vector<Item>>("cart/items");
  auto first_price = items.at(0).key<int>("cents");  // cart/items/0/cents

  rt.edit([=](weft::Tx& tx) {  // One transaction: both items, or neither.
    tx.push(items, {"tea", 250});
    tx.push(items, {"jam", 400});
  });
  rt.set(first_price, 275);
  rt.set("favourite", weft::link(items.at(0)));
  std::cout << rt.get("favourite/cents") << '\n';  // 275
}

void nodes() {
  weft::Runtime rt;
  auto celsius = rt.cell<int>("celsius");
  rt.set(celsius, 20);

  weft::Scope scope;
  auto freezing = scope.add(rt.compute("freezing", [=](weft::Tx& tx) { return tx.get(celsius) <= 0; }));
  scope.add(rt.effect("sign", [=](weft::Tx& tx) { std::cout << (tx.get(freezing) ? "ice\n" : "clear\n"); }));
  rt.idle().wait();  // clear

  rt.set(celsius, 15);
  rt.idle().wait();  // Nothing: `freezing` ran, and gave the same answer.
  rt.set(celsius, -3);
  rt.idle().wait();  // ice
}

void children() {
  weft::Runtime rt;
  auto players = rt.cell("players");
  rt.set(players, {{"red", 0}, {"blue", 0}});

  auto board = rt.effect("board", [=](weft::Tx& tx) {
    // `keys` is a shallow read, so a new score wakes one row, and not the board.
    for (const std::string& name : tx.keys(players).value_or(std::vector<std::string>{})) {
      const auto show = [=](weft::Tx& row) {
        const int score = row.get(players.key<int>(name));
        std::cout << name << ": " << score << '\n';
      };
      tx.effect("row " + name, show, {.fingerprint = "1"});
    }
  });
  rt.idle().wait();
  rt.set(players.key("red"), 1);
  rt.idle().wait();
  rt.erase(players.key("blue"));  // The board runs first, and so the row goes without running.
  rt.idle().wait();
}

void async_bodies() {
  weft::Runtime rt;
  rt.set("dollars", 3);

  weft::Promise<int> rate;
  auto yen = rt.compute("yen", [quote = rate.future()](weft::Tx& tx) -> weft::Async<int> {
    const int dollars = tx.get(weft::Cell<int>("dollars"));
    const int converted = dollars * (co_await quote);
    co_return converted;
  });
  std::jthread service([&] { rate.resolve(150); });
  std::cout << rt.get(yen) << '\n';  // 450
}

void events() {
  weft::Runtime rt;
  auto stock = rt.cell<int>("stock");
  rt.set(stock, 5);

  auto ship = rt.handler<int>("ship", [](weft::Tx& tx, int count) {
    tx.after_commit([count] { std::cout << "shipping " << count << '\n'; });  // Never on a failed attempt.
  });
  auto order = rt.handler<int>("order", [stock, ship = ship.stream()](weft::Tx& tx, int count) {
    const int left = tx.get(stock) - count;
    if (left < 0) throw std::runtime_error("out of stock");
    tx.set(stock, left);
    tx.send(ship, count);  // Survives only if this transaction commits.
    return left;           // Kept in the receipt.
  });

  const weft::Outcome first = rt.send(order, 2, {.id = "order-17"}).get();  // handled, 3
  const weft::Outcome again = rt.send(order, 2, {.id = "order-17"}).get();  // duplicate, 3
  rt.synced().wait();
  for (const weft::Outcome& outcome : {first, again})
    std::cout << weft::to_string(outcome.state) << ", " << outcome.result.value() << '\n';
}

void errors() {
  weft::Runtime rt{{.on_error = [](const weft::Error& error) {
    std::cout << error.node() << " failed: " << weft::to_string(error.code()) << '\n';
  }}};
  auto guests = rt.cell<int>("guests");
  auto chairs = rt.compute("chairs", [=](weft::Tx& tx) { return tx.get(guests) + 1; });
  auto plan = rt.effect("plan", [&](weft::Tx& tx) {
    const int count = tx.get(chairs);  // Throws the error of `chairs`, if it has failed.
    std::cout << count << " chairs\n";
  });
  rt.idle().wait();  // chairs failed: absent
  rt.set(guests, 4);
  rt.idle().wait();  // 5 chairs
}

void on_an_executor() {
  std::mutex mutex;
  std::vector<std::function<void()>> jobs;
  const auto post_to_gui = [&](std::function<void()> job) {
    const std::lock_guard lock(mutex);
    jobs.push_back(std::move(job));
  };

  weft::Runtime rt;
  auto percent = rt.cell<int>("download/percent");
  auto bar = rt.effect_on(
      post_to_gui, "bar", [=](weft::Tx& tx) { return tx.find(percent).value_or(0); },
      [](int done) { std::cout << done << "% done\n"; });  // On the GUI's thread.
  for (int done = 0; done <= 100; ++done) rt.set(percent, done);
  rt.idle().wait();
  for (const auto& job : std::exchange(jobs, {})) job();  // 100% done
}

void stopping() {
  weft::Runtime rt;
  rt.set("draft", "last words");
  const bool saved = rt.shutdown(2s);
  std::cout << (saved ? "all saved\n" : "some work was not confirmed\n");
}

void simulation() {
  weft::Simulation simulation({.seed = 7});
  weft::Runtime rt = simulation.start();
  auto query = rt.cell<std::string>("query");
  rt.set(query, "w");
  auto show = [=](weft::Tx& tx) { std::cout << "search: " + tx.get(query) + '\n'; };
  auto search = rt.effect("search", show, {.gate = {.debounce = 300ms}});
  simulation.settle();  // search: w

  for (const char* typed : {"we", "wef", "weft"}) {
    rt.set(query, typed);
    simulation.advance(100ms);
  }
  simulation.advance(200ms);  // search: weft
}

}  // namespace

int main() {
  for (auto* topic :
       {cells, nodes, children, async_bodies, events, errors, on_an_executor, stopping, simulation})
    topic();
}
