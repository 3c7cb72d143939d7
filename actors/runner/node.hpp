#pragma once

#include "actors/runner/document.hpp"
#include "messages/flight.hpp"
#include "messages/gate_messages.hpp"
#include "messages/registration.hpp"

#include <weft/detail/body.hpp>

#include <algorithm>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace weft::detail {

/// Why a computation has no output to give: it failed (R7), or it is pending (T2).
struct Failure final : Counted {
  Failure(NodeRef of, Error what, LabelSet carried, bool is_pending = false)
      // NOLINTNEXTLINE(bugprone-throw-keyword-missing): it is kept, for readers to throw.
      : node(of), error(std::move(what)), label(std::move(carried)), pending(is_pending) {}
  NodeRef node;
  Error error;
  LabelSet label;
  bool pending;
};

/// One hop of a read: a read that follows links makes one for each document on its way.
struct Read {
  Pin document;
  Path path;
  Sighting seen;
  /// When it was last known to give `seen`.
  Tick tick;
  /// What it gave instead, if a writer had failed.
  Ref<const Failure> failure;
  Address spelled;
  Depth depth;
  /// It is of the place that `spelled` names, and not one that a link or a closed gap has led to.
  bool first_hop;
  /// It comes from a stored observation, and `seen` holds just a digest of what it gave.
  bool from_store = false;
};

struct TaskState {
  /// Holds what `pending` reads.
  Document* status = nullptr;
  Ref<Flight> flight;
  /// The flight's result, until the task is next checked.
  std::optional<Landing> landing;
  /// That of the run which launched the flight.
  LabelSet label;
  bool has_result = false;
  /// An event or an edit started it.
  bool for_request = false;
  /// Settle has it as a root.
  bool sustained = false;
};

struct BoundaryState {
  struct Caught {
    Node* escaped_from;
    Error error;
  };

  BoundaryKind kind{};
  /// As the host has set them. Settle knows what holds in the end.
  Phases phases;
  std::uint32_t depth = 0;
  /// The nodes that named it, and go with it though it does not own them, by order of registration.
  std::map<std::uint64_t, Node*> guests;
  std::size_t pending_halves = 0;
  std::vector<Caught> errors;
};

/// An event that a run has sent.
struct Sent {
  Address stream;
  Value payload;
  Duration after{};
};

/// What a run in the background gave out, kept until its transition is published.
struct RunRecord {
  std::vector<DocumentWrite> writes;
  std::vector<Read> untracked;
  std::vector<Sent> sent;
  std::vector<std::function<void()>> actions;
  LabelSet label;
};

struct View;

/// What a node in a view is to the mainline.
struct Shadow {
  enum class Stage : std::uint8_t {
    stub,    ///< It gives what its original gives, and nothing in the view can affect it.
    mirror,  ///< It has its original's reads, of the view's documents, and has not had to run.
    own,     ///< It has begun a run in the view, or was made there.
  };

  View* view = nullptr;
  /// Null for a node that was made in the view, and for the owner of those that have none.
  Node* original = nullptr;
  Stage stage = Stage::stub;
  RunRecord record{};

  [[nodiscard]] bool made() const { return original == nullptr && stage == Stage::own; }
};

/// Whether a node may pass its gate once more, because its runtime is stopping (Q7).
enum class LastRun : std::uint8_t { not_granted, granted, used };

/// What only some nodes need.
struct NodeDetails {
  struct Surface {
    Document* document;
    Path path;
    bool envelope;
  };
  std::vector<Surface> surfaces;
  bool materializer = false;

  // Ownership (R5). The children form a list, newest first.
  Node* owner = nullptr;
  Node* newest_child = nullptr;
  Node* older_sibling = nullptr;
  Node* newer_sibling = nullptr;
  std::uint32_t depth = 0;
  /// The last run of its owner that registered it.
  std::uint32_t claimed_in = 0;
  /// How many attempts at events or edits have registered it, and not failed.
  std::uint64_t sponsors = 0;
  /// One of those has committed.
  bool committed = false;
  /// The commit of the attempt that made it or an owner of it. Its own commits fall with that one (E6).
  SpaceCommit origin;
  /// Its key among its owner's children; empty if it has none.
  std::string key;
  boost::unordered_flat_map<std::string, Node*> keyed_children;
  std::vector<std::function<void()>> cleanups;

  // Gates, as the node was registered, as it is now, and as gates last told.
  Gate declared_gate;
  Gate gate;
  bool gate_set_by_host = false;
  std::optional<GateWindow> window;
  LastRun last_run = LastRun::not_granted;
  unsigned repairs = 0;
  Time repair_at = never;

  /// The round in which it last read a busy node, and the pass whose rounds it has used up.
  std::uint64_t cycled_in = 0;
  std::uint64_t spent_in = 0;
  /// The pass in which its run was last abandoned to wait for the store.
  std::uint64_t stalled_in = 0;

  /// The labels of the reads that have invalidated it since its last run.
  LabelSet trigger;
  std::optional<LabelSet> clearance;
  std::string group;
  /// After a conflict, the update that its retry waits for.
  std::optional<SpaceRevision> catch_up;

  std::string fingerprint;
  /// Its runs are stored as observations. Otherwise its fingerprint is only for its children.
  bool resumable = false;
  /// It is a keyed child whose body may hold values from the run that made it, which no fingerprint covers.
  bool made_by_run = false;
  /// Nothing stored is a record of it or of its children: they were not there when the runtime last stopped.
  bool latecomer = false;
  /// Its stored observation, while it is being checked against it.
  std::unique_ptr<Observation> resumed;

  /// The nearest boundary above it.
  Node* queue = nullptr;
  std::unique_ptr<BoundaryState> boundary;
  /// The other half of a split effect.
  Node* other_half = nullptr;
  /// It is counted by a suspense boundary.
  bool suspends = false;
  /// The error that has escaped it, until it recovers.
  std::optional<Error> escaped;

  std::unique_ptr<TaskState> task;
  std::function<std::function<void()>()> start_watching;
  bool watching = false;

  /// Set if the node is in a view.
  std::unique_ptr<Shadow> shadow;

  HandlerOptions handler;
  /// The event that it stands for, if it is there only to keep a parked event's demand. A node that keeps the
  /// demand of a transition's edit has none.
  Ticket parked = Ticket::none;
};

/// A computation, an effect, a handler or a boundary. A scope is a boundary with no queue, a watch is a
/// computation with no body, and edits run under a stand-in.
struct Node {
  explicit Node(NodeId given = NodeId::none) : id(given) {}

  NodeId id;
  NodeKind kind = NodeKind::computation;

  /// Something upstream may have changed. Settle sets it, and being checked clears it.
  bool suspect : 1 = true;
  /// It must run, whatever its reads give.
  bool must_run : 1 = true;
  bool has_run : 1 = false;
  /// It has finished a run, so its next is not a first one (G1).
  bool gate_applies : 1 = false;
  /// Its output is erased when it is removed.
  bool ephemeral : 1 = false;
  /// It is being brought up to date.
  bool busy : 1 = false;
  /// Its last attempt was abandoned.
  bool restarting : 1 = false;
  bool live : 1 = false;
  bool removed : 1 = false;
  /// Invalidation and settle have an older read set.
  bool reads_changed : 1 = false;
  /// It, or something upstream, was held by a gate when it was checked. That is not clean for a handler (E3).
  bool behind_gate : 1 = false;
  /// It, or something upstream, read a held value in a cycle.
  bool near_cycle : 1 = false;
  /// It, or something upstream, is a pending materializer; or, in a view, is pending or has work in flight.
  bool awaits_task : 1 = false;
  /// Something read its held value while it was busy.
  bool read_while_busy : 1 = false;
  bool non_settling : 1 = false;
  /// When it was last checked: it had to run, and was not allowed to; or it had no need to.
  bool held : 1 = false;
  bool spared : 1 = false;
  bool auto_debounce : 1 = false;
  bool slow : 1 = false;
  bool output_guarded : 1 = false;
  /// A walk over the graph has met it. That clears this again before anything runs.
  bool listed : 1 = false;
  /// An effect's runs, up to the three that G2 asks for.
  std::uint8_t runs : 2 = 0;

  /// The epoch in which it was last checked.
  std::uint64_t checked_in = 0;

  std::vector<Read> reads;
  std::vector<Address> causes;
  std::unique_ptr<Body> body;
  /// That of the handle which cancels it: its own, or its nearest ancestor's.
  Ref<Registration> registration;
  std::unique_ptr<NodeDetails> details;

  // A computation's.
  Document* output = nullptr;
  /// What its output should hold (R9).
  Value result;
  Ref<const Failure> failure;

  /// The commit of its latest run, if that made one.
  CommitId last_commit = CommitId::none;
  Time began = never;
  /// Its name, a string, unless that is the name of its output.
  Value title;
  /// An effect's time in its own body, less what a slow one would have taken (G2).
  Duration overtime{};
  /// Its place in the order of registration.
  std::uint64_t registered = 0;

  NodeDetails& detail() {
    if (!details) details = std::make_unique<NodeDetails>();
    return *details;
  }
  [[nodiscard]] Node* owner() const { return details ? details->owner : nullptr; }
  [[nodiscard]] bool owns_anything() const {
    return details && (details->newest_child != nullptr || !details->cleanups.empty());
  }
  [[nodiscard]] bool materializer() const { return details && details->materializer; }
  [[nodiscard]] Shadow* shadow() const { return details ? details->shadow.get() : nullptr; }
  [[nodiscard]] View* view() const { return shadow() != nullptr ? details->shadow->view : nullptr; }
  [[nodiscard]] TaskState* task() const { return details ? details->task.get() : nullptr; }
  [[nodiscard]] BoundaryState* boundary() const { return details ? details->boundary.get() : nullptr; }
  [[nodiscard]] Node* queue() const { return details ? details->queue : nullptr; }
  [[nodiscard]] Node* other_half() const { return details ? details->other_half : nullptr; }
  [[nodiscard]] Node* pure_half() const { return kind == NodeKind::effect ? other_half() : nullptr; }
  [[nodiscard]] bool is_pure_half() const { return kind == NodeKind::computation && other_half() != nullptr; }
  [[nodiscard]] bool is_watch() const { return details && details->start_watching; }
  [[nodiscard]] bool pending() const { return failure && failure->pending; }
  /// Whether its errors are reported, and not just left for its readers (R7).
  [[nodiscard]] bool reports_errors() const {
    return kind == NodeKind::effect || materializer() || is_pure_half();
  }
  [[nodiscard]] std::uint64_t spent_in() const { return details ? details->spent_in : 0; }
  [[nodiscard]] bool gated() const { return details && details->window; }
  /// Whether a place is within a computation's write surface (R8).
  [[nodiscard]] bool may_write(const Document& document, Keys path) const {
    const auto covers = [&](const NodeDetails::Surface& surface) {
      return surface.document == &document && starts_with(path, surface.path);
    };
    return &document == output || (details && std::ranges::any_of(details->surfaces, covers));
  }
  [[nodiscard]] NodeRef ref() const { return {id, registered}; }
  [[nodiscard]] std::string name() const {
    return title.absent() && output != nullptr ? output->name.str() : std::string(title.as_string());
  }
};

}  // namespace weft::detail
