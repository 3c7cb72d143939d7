#pragma once

#include <weft/caf.hpp>

#include <functional>
#include <memory>
#include <optional>

namespace weft::detail {

class Hosted;

/// Something for the gateway to do, from a timer or from another thread.
struct GatewayJob {
  std::function<void()> run;
};

/// The runtime has stopped, and all its futures are ready.
struct Finished {
  std::optional<Error> failure;
};

/// Stands between the host's actors and a runtime on their system.
using GatewayActor = RuntimeActor::extend<caf::reacts_to<GatewayJob>, caf::reacts_to<Finished>>;

GatewayActor spawn_gateway(caf::actor_system& system, std::shared_ptr<Hosted> runtime);

}  // namespace weft::detail

CAF_ALLOW_UNSAFE_MESSAGE_TYPE(weft::detail::Finished)
CAF_ALLOW_UNSAFE_MESSAGE_TYPE(weft::detail::GatewayJob)
