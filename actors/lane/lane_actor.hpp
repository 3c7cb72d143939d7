#pragma once

#include "messages/protocol.hpp"

namespace weft::detail {

LaneActor spawn_lane(caf::actor_system& system, std::shared_ptr<const Ensemble> ensemble, LaneId lane,
                     std::size_t capacity);

}  // namespace weft::detail
