#pragma once

#include "messages/shell.hpp"

namespace weft::detail {

LaneActor spawn_lane(caf::actor_system& system, std::shared_ptr<const ActorSet> actor_set, LaneId lane,
                     std::size_t capacity);

}  // namespace weft::detail
