// Two runtimes share a store, and both are given every payment. Each payment is credited once.
//
// usage: race [STORE]
// With a SQLite file or a PostgreSQL URL, a second run finds that every payment is a duplicate.

#include <weft/weft.hpp>

#include <iostream>
#include <string>
#include <vector>

namespace {

struct Teller {
  explicit Teller(const std::string& store) : rt({.store = store}) {}

  weft::Runtime rt;
  weft::Cell<int> balance{"account/balance"};
  weft::Handler<int> credit = rt.handler<int>("credit", [this](weft::Tx& tx, int cents) {
    // If the other teller commits first, this read is out of date, and the handler runs again.
    tx.set(balance, tx.find(balance).value_or(0) + cents);
  });
};

void race(const std::string& store) {
  Teller north(store);
  Teller south(store);

  std::vector<weft::Future<weft::Outcome>> deliveries;
  for (int cents = 1; cents <= 100; ++cents) {
    const std::string id = "payment-" + std::to_string(cents);
    deliveries.push_back(north.rt.send(north.credit, cents, {.id = id}));
    deliveries.push_back(south.rt.send(south.credit, cents, {.id = id}));
  }

  int handled = 0;
  int duplicates = 0;
  for (const auto& delivery : deliveries) {
    const weft::Outcome outcome = delivery.get();
    if (outcome.state == weft::EventState::handled) ++handled;
    if (outcome.state == weft::EventState::duplicate) ++duplicates;
  }
  std::cout << handled << " handled, " << duplicates << " duplicates\n";

  // A new runtime loads what the store holds now. The tellers may be a moment behind it.
  weft::Runtime auditor{{.store = store}};
  std::cout << "balance: " << auditor.get(north.balance) << '\n';
}

}  // namespace

int main(int argc, char** argv) {
  try {
    race(argc > 1 ? argv[1] : "memory:bank");
  } catch (const weft::Error& error) {
    std::cerr << "race: " << error.what() << '\n';
    return 1;
  }
}
