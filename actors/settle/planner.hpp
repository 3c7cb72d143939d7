#pragma once

#include "actors/settle/budgets.hpp"
#include "actors/settle/graph.hpp"
#include "actors/settle/lane_directory.hpp"
#include "actors/settle/lineage.hpp"
#include "actors/settle/queue_tree.hpp"
#include "actors/settle/root_queue.hpp"
#include "actors/settle/view_queues.hpp"
#include "messages/base/clock.hpp"
#include "messages/trip.hpp"

#include <algorithm>
#include <cstdint>
#include <map>
#include <optional>
#include <vector>

namespace weft::detail {

/// Turns each report into the next plan (R4). It marks what lies downstream of an invalid node as suspect,
/// which scopes the work and never decides a run.
///
/// For each trip: `absorb`; then, until `plan` returns true, put its queries to gates and the lanes and let
/// it `hear` every answer.
class Planner {
 public:
  explicit Planner(const Clock& clock) : clock_(clock) {}

  void absorb(const Report& report, const Findings& findings, Plan& plan);
  /// The wake timer has fired, so the next pass must ask what is due.
  void tick() { ticked_ = true; }

  std::optional<GateQuery> take_gate_query();
  LaneDirectory& lanes() { return lanes_; }
  void hear(const GateAnswer& answer, Plan& plan);
  void hear(const LaneAnswer& answer, Plan& plan);

  /// Returns false if it has more to ask first.
  bool plan(Plan& plan);

  void check_invariants() const;

 private:
  struct Node {
    /// Its place in the order of registration; 0 if there is no such node.
    std::uint64_t registered = 0;
    NodeId queue = NodeId::none;
    ViewId view = ViewId::none;
    Role role = Role::computation;
    /// Unless a node is held, all the readers of a suspect are suspects, so marking can stop at one.
    bool suspect = false;
    bool queued = false;
    bool gated = false;
    bool held = false;
    bool checked_once : 1 = false;
    /// Reasons for a computation to be a root for a while (R4, E3).
    bool provisional : 1 = false;
    bool has_lineage : 1 = false;
    bool sustained = false;
    /// It read a held value in a cycle, in the report being absorbed.
    bool in_cycle = false;
  };

  Node& at(NodeId node) { return nodes_[number(node)]; }
  [[nodiscard]] bool exists(NodeId node) const { return nodes_[number(node)].registered != 0; }
  RootQueue& queue_of(const Node& node);
  [[nodiscard]] RootQueue::Turn turn_of(NodeId id) const;
  /// Whether it is a root whose phase its queue runs.
  [[nodiscard]] bool takes_turns(NodeId id) const;
  [[nodiscard]] Time due() const { return std::min({lanes_.due(), queues_.due(), runner_alarm_}); }

  void note_checks(const Report& report, Plan& plan);
  void take_back_roots(const Report& report);
  void add(const Report::Added& added);

  void remove(NodeId node);
  void invalidate(const Report& report, const Findings& findings, Plan& plan);
  void tell_gates_of_invalidations(const Report& report, const Findings& findings);
  void mark(NodeId node, Plan& plan);
  void enqueue(NodeId node);
  /// Makes the node a root or not, as its role and its queue now have it.
  void place(NodeId id);
  void place_affected();

  void begin_pass(Plan& plan);
  void end_pass(Plan& plan);
  void begin_round(Plan& plan);
  [[nodiscard]] bool nothing_else_due();
  bool choose_roots(Plan& plan);
  bool choose_idle_roots(Plan& plan);
  bool take_roots(RootQueue& queue, Plan& plan);
  void report_liveness(Plan& plan);

  void follow_views(const Report& report, const Findings& findings, Plan& plan);
  bool choose_background_roots(Plan& plan);

  const Clock& clock_;
  std::vector<Node> nodes_;
  std::uint64_t registrations_ = 0;
  Graph graph_;
  Budgets budgets_;
  Lineage lineage_;
  std::vector<NodeId> removed_with_lineage_;
  /// Why roots are being made suspects just now. A gate that opens only lets an earlier cause take effect.
  enum class Waker : std::uint8_t { earlier_cause, outside, root };
  Waker waker_ = Waker::earlier_cause;
  LaneDirectory lanes_;
  QueueTree queues_;

  RootQueue effects_;
  /// Provisionally demanded children, materializers and sustained tasks.
  RootQueue background_;
  /// The effects under idle boundaries.
  RootQueue idle_;
  ViewQueues views_;
  /// The view whose turn this pass is.
  ViewId turn_ = ViewId::none;
  /// As in the latest report.
  Value redo_lane_;
  /// The roots of the plan that the runner has.
  std::vector<RootQueue::Turn> given_;
  /// A writing effect ends its plan, so plans shrink to what the runner gets through.
  std::size_t most_roots_ = 0;
  std::vector<RootQueue::Turn> stalled_;
  std::vector<RootQueue::Turn> provisional_;
  /// Invalidated by their cycle: they give their held values until the next round (R2).
  std::vector<NodeId> deferred_;
  bool in_pass_ = false;
  bool background_had_turn_ = false;
  bool idle_had_turn_ = false;

  std::vector<GateNote> gate_notes_;
  Time runner_alarm_ = never;
  bool ticked_ = false;
  Time next_wake_ = never;
  bool ask_gates_ = false;
  /// What gates last heard of `due()`.
  Time told_due_ = never;

  std::vector<NodeId> orphans_;
  /// The nodes that are `in_cycle`.
  std::vector<Report::Checked> in_cycles_;
};

}  // namespace weft::detail
