#pragma once

#include "messages/shell.hpp"

namespace weft::detail {

/// `set_timer` moves the one wake timer, whose firing sends this actor a `WakeTick`. `never` cancels it.
GatesActor spawn_gates(caf::actor_system& system, std::shared_ptr<const ActorSet> actor_set,
                       std::function<void(Time)> set_timer);

}  // namespace weft::detail
