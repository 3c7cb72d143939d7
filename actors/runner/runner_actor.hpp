#pragma once

#include "messages/inbox.hpp"
#include "messages/protocol.hpp"

#include <weft/options.hpp>

namespace weft::detail {

struct RunnerSetup {
  Options options;
  SessionId session{};
  bool simulated = false;
  std::shared_ptr<Inbox> inbox;
  /// That of the runtime's own futures.
  const Waiter* waiter = nullptr;
};

RunnerActor spawn_runner(caf::actor_system& system, std::shared_ptr<const Ensemble> ensemble,
                         RunnerSetup setup);

}  // namespace weft::detail
