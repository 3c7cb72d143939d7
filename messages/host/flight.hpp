#pragma once

#include "messages/base/ids.hpp"
#include "messages/data/value.hpp"

#include <weft/detail/ref.hpp>
#include <weft/error.hpp>

#include <optional>
#include <stop_token>

namespace weft::detail {

/// One launch of a task's work. The runner and the work share this object.
struct Flight final : Counted {
  explicit Flight(NodeRef launched_by) : task(launched_by) {}
  NodeRef task;
  /// Only the runner requests a stop. It then ignores the flight's result.
  std::stop_source stop;
};

/// The result of a flight: a value, which may be absent, or an error.
struct Landing {
  Ref<Flight> flight;
  Value value;
  std::optional<Error> error;
};

}  // namespace weft::detail
