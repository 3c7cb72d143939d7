#pragma once

#include "messages/host/inbox.hpp"
#include "messages/shell.hpp"

#include <weft/options.hpp>
#include <weft/short_ways.hpp>

namespace weft::detail {

struct RunnerSetup {
  Options options;
  SessionId session{};
  bool simulated = false;
  std::shared_ptr<Inbox> inbox;
  /// The waiter of this runtime's own futures, by which the runner notices a body that awaits one.
  const Waiter* waiter = nullptr;
  ShortWays short_ways = ShortWays::all;
};

RunnerActor spawn_runner(caf::actor_system& system, std::shared_ptr<const ActorSet> actor_set,
                         RunnerSetup setup);

}  // namespace weft::detail
