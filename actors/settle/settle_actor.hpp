#pragma once

#include "messages/protocol.hpp"

namespace weft::detail {

using SpawnLane = std::function<LaneActor(caf::actor_system&, std::shared_ptr<const Ensemble>, LaneId)>;

SettleActor spawn_settle(caf::actor_system& system, std::shared_ptr<const Ensemble> ensemble,
                         SpawnLane spawn_lane);

}  // namespace weft::detail
