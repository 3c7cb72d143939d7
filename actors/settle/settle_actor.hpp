#pragma once

#include "messages/shell.hpp"

namespace weft::detail {

using SpawnLane = std::function<LaneActor(caf::actor_system&, std::shared_ptr<const ActorSet>, LaneId)>;

SettleActor spawn_settle(caf::actor_system& system, std::shared_ptr<const ActorSet> actor_set,
                         SpawnLane spawn_lane);

}  // namespace weft::detail
