#pragma once

// What goes round the ring: runner -> invalidation -> settle -> runner.

#include "messages/base/ids.hpp"
#include "messages/base/list.hpp"
#include "messages/data/labels.hpp"
#include "messages/data/sighting.hpp"
#include "messages/gate_messages.hpp"
#include "messages/lane_messages.hpp"

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

namespace weft::detail {

/// Why a node is live, and when its turn comes.
enum class Role : std::uint8_t {
  computation,
  child_computation,  ///< Demanded provisionally.
  materializer,
  pure_half,
  render_effect,
  user_effect,
  parked_event,     ///< Stands for a parked event: it keeps the event's demand, and is visited to wake it.
  background_edit,  ///< Stands for a transition's edit: it is visited to see whether what that read differs.
};

/// Something that happened to a boundary's queue.
struct QueueNote {
  enum class Kind : std::uint8_t { added, phases, flush, removed };
  Kind kind;
  NodeId queue;
  Phases phases{};
  // For `added`.
  NodeId parent = NodeId::none;
  bool idle = false;
  Duration every{};
};

/// Something about a view. The nodes and documents in one have ids of their own, so the rest of a report
/// treats them as it does any others.
struct ViewNote {
  enum class Kind : std::uint8_t {
    changed,   ///< The report's change at `change` makes the view differ from the mainline's `document`.
    reached,   ///< The mainline's `node` reads something that is different in the view.
    promoted,  ///< Its `node` is the mainline's now.
    ended,
  };
  Kind kind;
  ViewId view;
  NodeId node = NodeId::none;
  DocumentId document{};
  std::uint32_t change = 0;
};

/// A node of the mainline that a view's writes may affect.
struct Reached {
  ViewId view;
  NodeId node;
};

/// All that the runner has done since its last report.
struct Report {
  struct Added {
    NodeId node;
    Role role;
    /// The boundary whose queue it is in.
    NodeId queue = NodeId::none;
    ViewId view = ViewId::none;
  };
  /// A task that begins or ceases to be a root.
  struct Sustained {
    NodeId node;
    bool sustained;
  };
  struct Output {
    NodeId node;
    DocumentId document;
  };
  /// A part of a new node's write surface that other nodes may have read already.
  struct LateSurface {
    NodeId node;
    DocumentId document;
    Path path;
  };
  struct ReadPlace {
    DocumentId document;
    Depth depth;
    Path path;
  };
  /// A node whose read set is different now: all its `places`, and the `inputs` that write there.
  struct NewReads {
    NodeId node;
    Range places;
    Range inputs;
  };
  /// A node that is no longer suspect.
  struct Checked {
    enum class Result : std::uint8_t {
      clean,
      first_run,
      ran,
      held,       ///< It must run, and is behind its gate.
      exhausted,  ///< It must run, and is past a bound of this pass.
      repairing,  ///< It must repair its output, and has done so too often.
    };
    NodeId node;
    Result result;
    /// It read the held value of a node that was still being brought up to date.
    bool in_cycle;
    /// It has taken account of every change up to this one.
    Tick seen;

    [[nodiscard]] bool held() const { return result >= Result::held; }
  };
  struct Change {
    DocumentId document;
    NodeId source;
    Tick tick;
    /// A computation made it.
    bool derived;
    /// Not a value but the failure of the writer at this path began, changed or ended.
    bool of_failure;
    Difference difference;
    LabelTree labels;
  };
  struct LaneMail {
    Value lane;  ///< Its key, a string.
    LaneNote note;
  };

  std::vector<Added> added;
  std::vector<Output> outputs;
  std::vector<LateSurface> late_surfaces;
  std::vector<NodeId> removed;
  std::vector<NewReads> new_reads;
  std::vector<ReadPlace> read_places;
  std::vector<NodeId> inputs;
  List<Checked> checked;
  List<Change> changes;
  /// Nodes that are invalid though nothing that they read has changed, as after a conflict.
  std::vector<NodeId> forced;
  /// Nodes that are suspects, though not invalid.
  std::vector<NodeId> to_recheck;
  std::vector<Sustained> sustained;
  std::vector<QueueNote> queue_notes;
  std::vector<GateNote> gate_notes;
  std::vector<LaneMail> lane_mail;
  std::vector<ViewNote> view_notes;
  /// Roots that wait for the store. They stay suspect until `store_advanced`.
  std::vector<NodeId> stalled;

  /// If set, when the runner next wants a `WakeTick` for stored or delayed events. It may be `never`.
  std::optional<Time> alarm;
  /// How many of the last plan's roots were visited. The rest are handed back.
  std::size_t visited = 0;
  /// So many of `checked` are left from a pass that needed no more planning.
  std::size_t put_off = 0;
  bool begins_pass = false;
  /// With `begins_pass`: the view whose roots the pass is to take, in place of events and idle effects.
  ViewId turn = ViewId::none;
  bool store_advanced = false;
  /// The key of a lane, or absent. That lane has the next loser of a conflict to redo, which goes before any
  /// effect (H4).
  Value redo_lane;

  /// Whether it holds nothing that calls for a pass.
  [[nodiscard]] bool uneventful() const;
  /// Makes it so, if it holds only checks that settle has no need to act on. Returns whether it did.
  bool put_off_checks();
  void swap(Report& other) noexcept;
  void clear();
};

/// What invalidation made of a report.
struct Findings {
  struct Invalid {
    NodeId node;
    /// By a computation's change.
    bool derived;
    /// The node was held with this change in view, so only its gate needs to hear.
    bool known;
  };
  struct LateEdge {
    NodeId reader;
    NodeId writer;
  };
  /// The label of a read at the moment when it invalidated its node.
  struct Trigger {
    NodeId node;
    LabelSet label;
  };

  List<Invalid> invalid;
  std::vector<LateEdge> late_edges;
  std::vector<Trigger> triggers;
  std::vector<Reached> reached;

  void clear();
};

/// What the runner is to know and do next.
struct Plan {
  struct Liveness {
    NodeId node;
    bool live;
  };
  struct Episode {
    NodeId node;
    bool member;
  };

  List<NodeId> suspects;
  std::vector<Liveness> liveness;
  std::vector<GateAnswer::Status> gates;
  /// Nodes that have had all their rounds in this pass.
  std::vector<NodeId> spent;
  std::vector<Episode> episodes;
  /// The nodes of a non-settling episode that has just begun.
  std::vector<NodeId> non_settling;
  std::vector<Ended> ended;
  /// Each once for a view, with all that lies downstream.
  std::vector<Reached> reached;
  /// At the end of a pass: the views that have suspect roots.
  std::vector<ViewId> busy_views;

  // At most one of `roots` and `dispatch` is set. With neither, the pass is over.
  std::vector<NodeId> roots;
  Ticket dispatch = Ticket::none;

  /// If these roots change nothing, that is all: the runner may end the pass, and report with the next.
  bool last = false;
  /// The roots are those of the view whose turn it is.
  bool background = false;
  bool begins_round = false;
  /// The pass has had all its rounds: only first runs may still happen.
  bool closing = false;
  /// At the end of a pass: runnable work is left for the next.
  bool more = false;
  /// At the end of a pass: some lane has an event that is parked.
  bool parked = false;

  void clear();
};

/// One envelope that goes round and round, so that its lists keep their capacity. Whoever holds it owns it.
struct Trip {
  Report report;
  Findings findings;
  Plan plan;
};

// CAF wants messages that can be copied, so these hold a `shared_ptr`. It is only ever moved.
struct Reported {
  std::shared_ptr<Trip> trip;
};
struct Invalidated {
  std::shared_ptr<Trip> trip;
};
struct Planned {
  std::shared_ptr<Trip> trip;
};

}  // namespace weft::detail
