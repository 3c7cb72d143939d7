#pragma once

#include "messages/protocol.hpp"

namespace weft::detail {

InvalidationActor spawn_invalidation(caf::actor_system& system, std::shared_ptr<const Ensemble> ensemble);

}  // namespace weft::detail
