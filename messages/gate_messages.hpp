#pragma once

#include "messages/base/ids.hpp"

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
    repaired,     ///< It is running only because someone else changed its output (R9).
    repair_held,  ///< At `time` it would have done so again, and must be woken when it may.
    new_input,    ///< It is running because an input changed, which ends a series of repairs.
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
  /// When it may repair its output.
  Time repair_opens{};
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
  /// Nodes whose repairs are being backed off for the first time in their series.
  std::vector<NodeId> non_settling;
  /// When the wake timer will fire.
  Time next_wake = never;
};

/// The wake timer has fired. It goes from the driver through gates and settle to the runner, and only asks
/// for a pass: what is due is decided in that pass, from one look at the clock.
struct WakeTick {};

}  // namespace weft::detail
