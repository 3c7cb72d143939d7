// Two of a CAF application's actors bid against each other. weft runs on the same workers, and keeps the lot.

#include <weft/caf.hpp>

#include <caf/actor_system.hpp>
#include <caf/actor_system_config.hpp>
#include <caf/scoped_actor.hpp>
#include <caf/typed_event_based_actor.hpp>

#include <iostream>
#include <stdexcept>
#include <string>

struct Bid {
  std::string bidder;
  int price = 0;
};
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Bid, bidder, price)

namespace {

/// Raises whenever another leads, and leaves once that would pass its limit.
weft::Subscriber::behavior_type bidder(weft::Subscriber::pointer self, const weft::RuntimeActor& house,
                                       const std::string& name, int limit) {
  self->anon_send(house, weft::ask::Subscribe{"lot/best", self});
  return {[=](const weft::Reading& best) {
    if (best.error) return self->quit();  // The runtime has stopped.
    const Bid leader = best.value.value().get<Bid>();
    if (leader.bidder == name) return;
    const Bid bid{name, leader.price + 10};
    if (bid.price > limit) return self->quit();  // Its subscription ends with it.
    self->request(house, caf::infinite, weft::ask::Send{"bid", bid}).then([](const weft::Outcome& outcome) {
      if (outcome.error) std::cerr << outcome.error->what() << '\n';
    });
  }};
}

}  // namespace

int main() {
  caf::actor_system_config config;
  caf::actor_system system(config);
  weft::CafRuntime rt(system, {.store = "memory"});

  auto best = rt.cell<Bid>("lot/best");
  rt.set(best, {"north", 100});
  auto auctioneer = rt.handler<Bid>("bid", [=](weft::Tx& tx, const Bid& bid) {
    if (bid.price <= tx.get(best).price) throw std::runtime_error("the bid is too low");
    tx.set(best, bid);
    tx.after_commit([bid] { std::cout << bid.bidder << " bids " << bid.price << '\n'; });
  });

  const auto north = system.spawn(bidder, rt.actor(), std::string("north"), 140);
  system.spawn(bidder, rt.actor(), std::string("south"), 200);
  caf::scoped_actor(system)->wait_for(north);

  rt.synced().wait();  // This thread is no worker, so it may wait.
  const Bid winner = rt.get(best);
  std::cout << "sold to " << winner.bidder << " for " << winner.price << '\n';
}
