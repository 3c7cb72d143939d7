#pragma once

#include "actors/runner/nodes/branch.hpp"
#include "actors/runner/nodes/kinds.hpp"
#include "actors/runner/nodes/read.hpp"
#include "actors/runner/replica/run_memory.hpp"
#include "actors/runner/replica/writer.hpp"
#include "messages/gate_messages.hpp"
#include "messages/host/registration.hpp"

#include <weft/detail/body.hpp>

#include <boost/unordered/unordered_flat_map.hpp>

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace weft::detail {

/// The code that a parent's run gives a named child (W6).
struct ChildCode {
  std::unique_ptr<Body> body;
  /// For a split effect.
  std::unique_ptr<Body> pure_half;
  /// Two bodies with one digest are the same, captured values included.
  EventId digest;
  /// As in `Resumption`.
  std::string fingerprint;
};

/// A node's place in the tree of owners (R5).
struct Ownership {
  Node* owner = nullptr;
  /// The children form a list, newest first.
  Node* newest_child = nullptr;
  Node* older_sibling = nullptr;
  Node* newer_sibling = nullptr;
  /// How many owners are above the node.
  std::uint32_t depth = 0;
  /// The serial number of the owner's last run that registered the node.
  std::uint32_t claimed_in = 0;
  /// How many attempts at events or edits have registered the node, and not failed.
  std::uint64_t sponsors = 0;
  /// One of those attempts has committed.
  bool committed = false;
  /// The commit of the attempt that made the node, or an owner of it. If the store rejects that commit, it
  /// rejects the node's own too (E6).
  SpaceCommit origin;
  /// The name by which the owner's next run can keep this child. Empty for an unnamed child.
  std::string key;
  /// For a named child: the digest of its body, as in `ChildCode`, and one of its options.
  EventId body_digest;
  EventId options_digest;
  /// The code that the child had before each event or edit that has replaced it, and has no outcome yet.
  std::vector<std::pair<Ticket, ChildCode>> earlier_code;
  /// The child's body was replaced after its latest run began.
  bool body_replaced = false;
  /// A parked event or edit that needs the child as it is, and whether another waits to give it a new body.
  Ticket reserved_for = Ticket::none;
  bool contended = false;
  boost::unordered_flat_map<std::string, Node*> keyed_children;
  std::vector<std::function<void()>> cleanups;
};

/// Whether a node may pass its gate once more, because its runtime is stopping (Q7).
enum class LastRun : std::uint8_t { not_granted, granted, used };

/// What may delay a node's next run.
struct Pacing {
  /// The gate that the node was registered with, and the one that it has now.
  Gate declared_gate;
  Gate gate;
  bool gate_set_by_host = false;
  /// When the node may run, as the gates actor last said. Empty if the node has no gate.
  std::optional<GateWindow> window;
  LastRun last_run = LastRun::not_granted;
  /// A host that waits for `idle` or `synced` has opened the automatic debounce for the next run (W7).
  bool opened = false;
  /// The number of the latest such wait that has done so.
  std::uint64_t opened_for = 0;
  /// The round in which the node last read a member of its own cycle.
  std::uint64_t cycled_in = 0;
  /// The pass in which the node last used up its rounds (R10).
  std::uint64_t spent_in = 0;
  /// The pass in which the node's run was last abandoned to wait for the store.
  std::uint64_t stalled_in = 0;
  /// After a conflict, the revision that the replica must reach before the node runs again.
  std::optional<SpaceRevision> catch_up;
};

/// What lets a computation carry on after a restart (S6).
struct Resumption {
  std::string fingerprint;
  /// The node's runs are stored as observations. Otherwise its fingerprint is only for its children.
  bool resumable = false;
  /// The node is a named child, whose body may hold values from its parent's run that no fingerprint covers.
  bool made_by_run = false;
  /// No stored observation can belong to this node's children, nor to the node itself if it is `made_by_run`.
  /// For example, the node was made by its parent's second run since the restart (S6).
  bool latecomer = false;
  /// The stored observation, while the node is being checked against it.
  std::unique_ptr<Observation> resumed;
};

/// The fields that only some nodes need. A computation or an effect without them is *plain*, and can take the
/// fast paths that docs/architecture.md calls short ways.
struct NodeDetails {
  KindState state;
  Ownership ownership;
  Pacing pacing;
  Resumption resumption;

  std::vector<Surface> surfaces;
  bool materializer = false;
  /// For a materializer: all that lies upstream of it, in order of id. It is empty until it is needed (W5).
  std::vector<NodeId> needs;
  /// Null unless its latest successful run asked what had changed.
  std::shared_ptr<const RunMemory> memory;
  /// Null unless the node is a member of a cycle.
  std::shared_ptr<Cycle> cycle;
  /// The labels of the reads that have invalidated the node since its last run (L2).
  LabelSet trigger;
  std::optional<LabelSet> clearance;
  /// An effect's change group.
  std::string group;
  /// The nearest boundary above the node.
  Node* queue = nullptr;
  /// The error that has escaped the node, until it recovers.
  std::optional<Error> escaped;
  /// The node's place in its branch. Null for a node of the mainline.
  std::unique_ptr<Branch::Membership> membership;
};

struct Node {
  enum class Kind : std::uint8_t {
    computation,  ///< A task and the pure half of a split effect are computations too.
    effect,
    watch,
    handler,
    edit,  ///< The single node that all edits run under. It is not in the `NodeTable`.
    stand_in,
    boundary,
    scope,  ///< A node that only owns other nodes and cleanups.
  };

  explicit Node(NodeId given = NodeId::none, Kind of = Kind::computation) : id(given), kind(of) {
    suspect = is_reactive();
  }

  NodeId id;
  Kind kind;

  /// Something upstream may have changed. Settle sets this, and checking the node clears it.
  bool suspect : 1 = true;
  /// The node must run, whatever its reads give.
  bool must_run : 1 = true;
  bool has_run : 1 = false;
  /// A run has finished, and was not left pending. So the next is no first run, and a gate delays it (G1).
  bool gate_applies : 1 = false;
  /// The output is erased when the node is removed.
  bool ephemeral : 1 = false;
  /// The node is being brought up to date. Reading it now means a cycle.
  bool busy : 1 = false;
  /// A run has begun and not finished: it is in progress, or it was abandoned and must start again.
  bool restarting : 1 = false;
  bool live : 1 = false;
  bool removed : 1 = false;
  /// The node's reads have changed, and have yet to be reported to invalidation and settle.
  bool reads_changed : 1 = false;
  /// When the node was checked, a gate held it or something upstream. A handler must wait for that (E3).
  bool behind_gate : 1 = false;
  /// The node, or something upstream, read a node that was `busy`, and so is part of a cycle.
  bool near_cycle : 1 = false;
  /// The node, or something upstream, is a task with work in flight or waiting to start. An event or an edit
  /// must wait for that (W4). In a view, being pending counts too.
  bool awaits_task : 1 = false;
  /// Something read the node's last value while the node was `busy`.
  bool read_while_busy : 1 = false;
  bool non_settling : 1 = false;
  /// At its last check the node needed to run, but a gate or the limit on rounds (R10) held it back.
  bool held : 1 = false;
  /// When the node was last checked as a suspect, its inputs were unchanged, so it did not run. For `why`.
  bool spared : 1 = false;
  /// The store lacks its latest run: a commit met a passing failure, or its output is covered (H8).
  bool unstored : 1 = false;
  /// A commit of the node has conflicted, so its later ones list all that they rest on (H1).
  bool has_lost : 1 = false;
  bool auto_debounce : 1 = false;
  /// The effect has earned the automatic debounce (G2).
  bool slow : 1 = false;
  /// Invalidation knows the node's output, and will invalidate the node if anyone else writes there (R9).
  bool output_guarded : 1 = false;
  /// The "visited" mark of a walk over the graph. The walk clears it again before anything runs.
  bool listed : 1 = false;
  /// `Dependents` knows the node's present reads, and those of everything upstream of it.
  bool indexed : 1 = false;
  bool upstream_indexed : 1 = false;
  /// How many times an effect has run (G2).
  std::uint32_t runs = 0;

  /// The `Journal`'s epoch in which the node was last checked.
  std::uint64_t checked_in = 0;

  std::vector<Read> reads;
  /// The reads that had changed when its latest run began.
  std::vector<Address> causes;
  std::unique_ptr<Body> body;
  /// The registration of the handle that cancels the node: its own, or its nearest owner's.
  Ref<Registration> registration;
  std::unique_ptr<NodeDetails> details;

  // For computations only.
  Document* output = nullptr;
  /// What the output should hold (R9).
  Value result;
  Ref<const Failure> failure;

  /// The commit of the latest run, if that made one.
  CommitId last_commit = CommitId::none;
  Time began = never;
  /// The node's name, a string, unless that is the name of its output.
  Value title;
  /// An effect's total time in its own body, less 50 ms for each run. At zero or above, its runs average 50
  /// ms or more (G2).
  Duration overtime{};
  /// The node's place in the order of registration.
  std::uint64_t registered = 0;

  NodeDetails& detail() {
    if (!details) details = std::make_unique<NodeDetails>();
    return *details;
  }

  /// Whether settle marks the node as a suspect when something upstream changes.
  [[nodiscard]] bool is_reactive() const {
    return kind == Kind::computation || kind == Kind::effect || kind == Kind::watch;
  }
  /// Whether events or edits run under this node.
  [[nodiscard]] bool serves_requests() const { return kind == Kind::handler || kind == Kind::edit; }
  /// The node's kind, as hosts see it.
  [[nodiscard]] NodeKind public_kind() const {
    if (is_reactive()) return kind == Kind::effect ? NodeKind::effect : NodeKind::computation;
    if (kind == Kind::handler) return NodeKind::handler;
    return kind == Kind::edit || kind == Kind::stand_in ? NodeKind::edit : NodeKind::boundary;
  }

  /// The node's state of that kind, or null if the node is of another kind.
  template <class State>
  [[nodiscard]] State* state() const {
    return details ? std::get_if<State>(&details->state) : nullptr;
  }
  [[nodiscard]] TaskState* task() const { return state<TaskState>(); }
  [[nodiscard]] BoundaryState* boundary() const { return state<BoundaryState>(); }
  [[nodiscard]] HandlerOptions* handler() const { return state<HandlerOptions>(); }
  [[nodiscard]] Node* other_half() const {
    const HalfState* half = state<HalfState>();
    return half != nullptr ? half->other : nullptr;
  }
  [[nodiscard]] Node* pure_half() const { return kind == Kind::effect ? other_half() : nullptr; }
  [[nodiscard]] bool is_pure_half() const { return kind == Kind::computation && other_half() != nullptr; }

  [[nodiscard]] Node* owner() const { return details ? details->ownership.owner : nullptr; }
  [[nodiscard]] Node* newest_child() const { return details ? details->ownership.newest_child : nullptr; }
  [[nodiscard]] bool owns_anything() const {
    return details && (details->ownership.newest_child != nullptr || !details->ownership.cleanups.empty());
  }
  [[nodiscard]] bool materializer() const { return details && details->materializer; }
  [[nodiscard]] Branch* branch() const {
    return details && details->membership ? details->membership->branch : nullptr;
  }
  /// Whether the node is in a transition's view, as opposed to the mainline or a trial.
  [[nodiscard]] bool in_view() const { return branch() != nullptr && !details->membership->in_trial; }
  [[nodiscard]] Cycle* cycle() const { return details ? details->cycle.get() : nullptr; }
  [[nodiscard]] Node* queue() const { return details ? details->queue : nullptr; }
  [[nodiscard]] bool pending() const { return failure && failure->pending; }
  /// Whether its errors are reported, and not just left for its readers (R7).
  [[nodiscard]] bool reports_errors() const {
    return kind == Kind::effect || materializer() || is_pure_half();
  }
  [[nodiscard]] bool gated() const { return details && details->pacing.window; }

  [[nodiscard]] NodeRef ref() const { return {id, registered}; }
  /// Describes a computation or an effect as the author of a write.
  [[nodiscard]] Writer as_writer() const {
    return {kind == Kind::effect ? Author::effect : Author::computation, title, id, output,
            details ? std::span<const Surface>(details->surfaces) : std::span<const Surface>()};
  }
  [[nodiscard]] std::string name() const { return as_writer().title(); }
};

/// Makes two nodes the halves of one split effect.
inline void pair_halves(Node& first, Node& second) {
  first.detail().state = HalfState{&second};
  second.detail().state = HalfState{&first};
}

}  // namespace weft::detail
