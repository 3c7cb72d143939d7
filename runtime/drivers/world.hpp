#pragma once

// The simulated driver.

#include "runtime/drivers/faulty_store.hpp"
#include "runtime/drivers/instance.hpp"
#include "runtime/drivers/loop.hpp"
#include "runtime/drivers/loop_actors.hpp"

#include <weft/simulation.hpp>

#include <map>
#include <memory>
#include <string>
#include <utility>
#include <vector>

namespace weft::detail {

class Simulated;

/// The loop, clock and store that the runtimes of one simulation share.
class World {
 public:
  explicit World(SimulationOptions options);
  World(const World&) = delete;
  World& operator=(const World&) = delete;
  ~World();

  Loop& loop() { return loop_; }
  std::shared_ptr<Instance> start(Options options);
  /// Throws `bad_argument` unless it is one of this world's. Null if it has stopped.
  Simulated* find(Instance* instance) const;
  void forget(const Simulated& runtime);

  bool step();
  bool settle(std::uint64_t max_steps);
  /// Steps, moving the clock whenever nothing else can move, until `completion` is ready.
  void run_until(const Completion& completion);
  Value stored(const Address& address, const std::string& user);
  std::vector<StoredEvent> stored_events(const Address& stream, const std::string& user);
  void back_up_store();
  void lose_commits();

 private:
  [[nodiscard]] const std::string& memory_url() const;
  void landed(StoreTap& tap);
  StoreTime store_time();
  const Value& stored_document(const DocumentName& name, const std::string& user);

  struct Image {
    LogPoint head{};
    boost::unordered_flat_map<DocumentName, Value, DocumentName::Hash> documents;
  };

  SimulationOptions options_;
  /// Its own connection, which also keeps a memory store in being.
  std::unique_ptr<Store> store_;
  /// The store's time when the virtual clock read zero.
  StoreTime began_;
  /// By space and user.
  std::map<std::pair<std::string, std::string>, Image> images_;
  Loop loop_;
  std::vector<std::shared_ptr<Simulated>> running_;
};

/// One runtime of a simulation.
class Simulated final : public Instance {
 public:
  Simulated(World& world, ActorSetup setup, std::shared_ptr<StoreTap> tap);

  [[nodiscard]] const World* world() const { return world_; }
  [[nodiscard]] LoopActors& actors() const { return *actors_; }
  [[nodiscard]] StoreTap& tap() const { return *tap_; }

  [[nodiscard]] bool simulated() const override { return true; }
  void wait(Completion& completion) override;
  void stop() override;

 private:
  [[nodiscard]] bool inside() const override { return world_ != nullptr && world_->loop().in_actor(); }
  void work_until(Completion& synced, Duration timeout) override;

  /// Null once it has stopped.
  World* world_;
  std::shared_ptr<StoreTap> tap_;
  std::unique_ptr<LoopActors> actors_;
};

}  // namespace weft::detail
