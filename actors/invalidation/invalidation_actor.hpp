#pragma once

#include "messages/shell.hpp"

namespace weft::detail {

InvalidationActor spawn_invalidation(caf::actor_system& system, std::shared_ptr<const ActorSet> actor_set);

}  // namespace weft::detail
