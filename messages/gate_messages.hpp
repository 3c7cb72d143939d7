#pragma once

#include "messages/ids.hpp"

#include <weft/options.hpp>

#include <cstdint>
#include <vector>

namespace weft::detail {

/// Something that happened to a gated node, or that makes a node gated.
struct GateNote {
  enum class Kind : std::uint8_t {
    policy,       ///< It has this `gate` now. `time` is when its last run began, or `never`.
    slow,         ///< It has earned the automatic debounce.
    quick,        ///< It no longer earns it.
    invalidated,  ///< At `time`.
    held,         ///< At `time` it would have run but for its gate, so it must be woken when that opens.
    ran,          ///< A run began at `time`.
    clean,        ///< It has no need to run.
    backed_off,   ///< It may not run before `time`, and must be woken then.
    postponed,    ///< It must be woken at `time`, though a changed input may run it sooner.
    removed,
  };

  Kind kind;
  NodeId node;
  Time time{};
  Gate gate{};
};

/// Settle to gates.
struct GateQuery {
  std::vector<GateNote> notes;
  /// When settle wants a tick for its lanes or its queues.
  Time settle_due = never;
};

/// When a gated node is eligible.
struct GateWindow {
  Time opens{};
  /// What `opens` becomes if the node is invalidated again before gates hears of it.
  Time opens_if_invalidated{};
};

/// Gates to settle, once for each query.
struct GateAnswer {
  struct Status {
    NodeId node;
    bool gated;
    GateWindow window;
  };
  std::vector<Status> statuses;
  /// Held nodes whose time has come.
  std::vector<NodeId> opened;
  /// When the wake timer will fire.
  Time next_wake = never;
};

/// The wake timer has fired. It goes from the driver through gates and settle to the runner, and only asks
/// for a pass: what is due is decided in that pass, from one look at the clock.
struct WakeTick {};

}  // namespace weft::detail
