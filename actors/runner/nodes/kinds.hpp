#pragma once

#include "actors/runner/replica/document.hpp"
#include "messages/host/flight.hpp"

#include <weft/options.hpp>

#include <functional>
#include <map>
#include <optional>
#include <variant>
#include <vector>

namespace weft::detail {

// What a node of each kind has besides what all nodes have. A plain computation or effect has nothing.

/// A computation whose run starts work elsewhere, and whose result arrives later (T1-T4).
struct TaskState {
  /// The hidden document that `Tx::pending` reads.
  Document* status = nullptr;
  /// The work in progress, if there is any.
  Ref<Flight> flight{};
  /// The result of that work, from its arrival until the task is next checked.
  std::optional<Landing> landing{};
  /// The label of the run that started the work.
  LabelSet label{};
  bool has_result = false;
  /// Its work has started, or is about to once a pending input has come.
  bool in_progress = false;
  /// A task upstream is `in_progress`. The pending flag is up for either reason (W4).
  bool behind_task = false;
  /// An event or an edit started the work, which therefore goes on until it lands.
  bool for_request = false;
  /// Settle treats the task as live, whether or not anything reads it. This holds while `for_request` or
  /// `landing` is set.
  bool sustained = false;
};

/// A queue of effects (B1-B6).
struct BoundaryState {
  struct Caught {
    Node* escaped_from;
    Error error;
  };

  BoundaryKind kind{};
  /// The phases as the host has set them. Settle also takes the boundaries above into account.
  Phases phases{};
  /// How many boundaries are above this one.
  std::uint32_t depth = 0;
  /// The nodes that named this boundary with `in`, by order of registration. They are removed with it,
  /// though it does not own them.
  std::map<std::uint64_t, Node*> guests{};
  /// For `suspense`: how many pure halves under it are pending.
  std::size_t pending_halves = 0;
  /// For `error`: the errors that the boundary holds.
  std::vector<Caught> errors{};
};

/// One half of a split effect (B2): the pure half is a computation, and the acting half an effect.
struct HalfState {
  Node* other = nullptr;
  /// The pure half is among the `pending_halves` of a suspense boundary.
  bool suspends = false;
};

/// A node with no body, which calls `start` while an address has a live reader.
struct WatchState {
  std::function<std::function<void()>()> start;
  bool started = false;
};

/// A node with no body, which keeps live what a waiting event or edit has read.
struct StandInState {
  /// The parked event or edit. A stand-in for a transition's edit has none.
  Ticket parked = Ticket::none;
  /// The transition's edit waits for a task or a gate, which may end with no change of any value.
  bool blocked = false;
};

using KindState = std::variant<std::monostate, TaskState, BoundaryState, HalfState, WatchState, StandInState,
                               HandlerOptions>;

/// Computations that read each other, such as `a = b + 1` and `b = min(a, 5)`. They are worked out together,
/// and afterwards checked together: any change of an input has them all start again from nothing (W1).
struct Cycle {
  /// One of the `reads` of one member.
  struct Input {
    NodeRef member;
    std::uint32_t read;
  };

  /// In order of address.
  std::vector<NodeRef> members;
  /// All that the members read in any turn, in the order in which they first did.
  std::vector<Input> inputs;
  /// While the members are taking turns: where the `CycleSolver` keeps that work.
  std::optional<std::uint32_t> work;
};

}  // namespace weft::detail
