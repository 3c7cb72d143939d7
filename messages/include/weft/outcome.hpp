#pragma once

#include <weft/error.hpp>
#include <weft/options.hpp>
#include <weft/trace.hpp>

#include <nlohmann/json.hpp>

#include <optional>

namespace weft {

/// How a delivery of an event ended.
struct Outcome {
  /// `handled`, `duplicate`, `failed` or `cancelled`.
  EventState state = EventState::failed;
  EventId id{};
  /// What the handler returned. For a duplicate, what it returned when the event was handled.
  std::optional<Json> result{};
  /// Why it failed.
  std::optional<Error> error{};
};

/// How a transition ended.
struct TransitionOutcome {
  /// `published`, `cancelled` or `failed`.
  TransitionState state = TransitionState::failed;
  /// Why it failed: its edit threw, the store would not take it, or the runtime stopped.
  std::optional<Error> error{};
};

}  // namespace weft
