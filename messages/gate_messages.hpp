#pragma once

#include "messages/base/ids.hpp"

#include <weft/options.hpp>

#include <cstdint>
#include <vector>

namespace weft::detail {

/// Something that happened to a gated node, or that makes a node gated.
struct GateNote {
  enum class Kind : std::uint8_t {
    policy,  ///< The node's gate is `gate`. `time` is when its last run began, or `never`.
    slow,    ///< The effect's runs are slow enough for the automatic debounce, with `gate.max_wait` (G2).
    quick,   ///< The effect's runs are too quick for the automatic debounce.
    invalidated,  ///< The node was invalidated at `time`.
    held,         ///< The node's gate held it at `time`, so it must be woken when the gate opens.
    ran,          ///< A run began at `time`.
    clean,        ///< The node was checked, and has no need to run.
    backed_off,   ///< The node may not run before `time`, and must be woken then.
    repaired,     ///< The node is running only because someone else changed its output (R9).
    repair_held,  ///< A repair was held back at `time`, so the node must be woken when it may repair.
    new_input,    ///< The node is running because an input changed, which ends a series of repairs.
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
  /// When the node may next repair its output (R9).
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
