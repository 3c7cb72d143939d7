#pragma once

#include "actors/persistence/session.hpp"
#include "actors/persistence/simulated/transit.hpp"
#include "actors/persistence/stores/open_store.hpp"
#include "messages/host/inbox.hpp"
#include "runtime/drivers/loop.hpp"
#include "runtime/drivers/worker_pool.hpp"

#include <weft/options.hpp>

#include <memory>

namespace weft::detail {

struct ActorSet;

struct ActorSetup {
  Options options;
  std::unique_ptr<Store> store;
  const Waiter* waiter = nullptr;
  bool simulated = false;
  bool check_invariants = false;
  ShortWays short_ways = ShortWays::all;
  CommitObserver observer{};
  std::optional<Latency> latency{};
};

/// How the actors of a runtime reach their driver.
struct Wiring {
  std::shared_ptr<Inbox> inbox;
  /// As in `PersistenceSetup`.
  std::function<void()> doorbell;
  /// As for `spawn_gates`.
  std::function<void(Time)> set_timer;
  /// As in `PersistenceSetup`.
  std::function<void(std::shared_ptr<void>)> retire{};
};

/// Fills in the actors of `actor_set`. If it throws, those that it has spawned are dismissed.
void spawn_actors(caf::actor_system& system, const std::shared_ptr<ActorSet>& actor_set, ActorSetup setup,
                  Wiring wiring);

/// The actors of one runtime, wired together on a loop. Only the loop's thread may use it.
class LoopActors {
 public:
  LoopActors(Loop& loop, ActorSetup setup);
  LoopActors(const LoopActors&) = delete;
  LoopActors& operator=(const LoopActors&) = delete;
  /// Stops the actors, whatever they were doing.
  ~LoopActors();

  [[nodiscard]] const std::shared_ptr<Inbox>& inbox() const { return inbox_; }
  [[nodiscard]] const std::shared_ptr<ActorSet>& actor_set() const { return actor_set_; }
  void order(NetworkOrder order) const;
  void order(RejectOrder order) const;

 private:
  Loop& loop_;
  /// It goes after the actors, whose exit has asked all its work to stop.
  WorkerPool workers_;
  std::shared_ptr<ActorSet> actor_set_;
  Port calls_;
  Port doorbell_;
  Port timer_;
  std::shared_ptr<Inbox> inbox_;
};

/// Checks the options, and connects to `url`. Throws an `Error` that names the cause.
std::unique_ptr<Store> open_store_for(const Options& options, const std::string& url,
                                      Numbering numbering = Numbering::by_clock);

}  // namespace weft::detail
