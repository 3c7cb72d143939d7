#pragma once

#include "actors/persistence/session.hpp"
#include "actors/persistence/simulated/transit.hpp"
#include "messages/host/stop_record.hpp"
#include "messages/shell.hpp"

namespace weft::detail {

struct PersistenceSetup {
  std::unique_ptr<Session> session;
  /// Give the session a thread of its own.
  bool threaded = false;
  /// Has this actor sent a `Doorbell`. It may be called on any thread, even after the actor has gone.
  std::function<void()> doorbell;
  /// If set, it is given the session's thread when this actor exits, since destroying that blocks.
  std::function<void(std::shared_ptr<void>)> retire;
  std::shared_ptr<StopRecord> stop_record;
  std::optional<Latency> latency{};
};

PersistenceActor spawn_persistence(caf::actor_system& system, std::shared_ptr<const ActorSet> actor_set,
                                   PersistenceSetup setup);

}  // namespace weft::detail
