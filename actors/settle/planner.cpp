#include "actors/settle/planner.hpp"

#include "messages/base/invariant.hpp"

#include <algorithm>
#include <limits>
#include <map>
#include <utility>

namespace weft::detail {
namespace {

constexpr std::size_t fewest_roots = 8;

}  // namespace

void Planner::absorb(const Report& report, const Findings& findings, Plan& plan) {
  // A root whose run has consequences that settle did not foresee is the last that the runner visits.
  waker_ = report.visited != 0 && !report.begins_pass && !given_.empty() ? Waker::root : Waker::outside;
  if (waker_ == Waker::root) {
    const RootQueue::Turn& last = given_[report.visited - 1];
    lineage_.blame(last.node, at(last.node).provisional ? Lineage::any_new_child : last.registered);
  }
  take_back_roots(report);
  for (const QueueNote& note : report.queue_notes) {
    if (note.kind != QueueNote::Kind::removed) queues_.note(note, clock_.now());
  }
  for (const Report::Added& added : report.added) add(added);
  for (const Report::NewReads& reads : report.new_reads) {
    graph_.set_inputs(reads.node, reads.inputs.of(report.inputs));
  }
  note_checks(report, plan);
  for (const auto& [node, sustained] : report.sustained) {
    at(node).sustained = sustained;
    place(node);
  }
  for (const GateNote& note : report.gate_notes) {
    at(note.node).gated = true;
    gate_notes_.push_back(note);
  }
  for (const NodeId node : report.removed) remove(node);
  for (const QueueNote& note : report.queue_notes) {
    if (note.kind == QueueNote::Kind::removed) queues_.note(note, {});
  }
  invalidate(report, findings, plan);
  if (!report.view_notes.empty()) follow_views(report, findings, plan);
  place_affected();
  waker_ = Waker::earlier_cause;
  // Not sooner, since a root that has removed itself may still pass its lineage on.
  for (const NodeId node : removed_with_lineage_) lineage_.forget(node);
  removed_with_lineage_.clear();
  for (const Report::LaneMail& mail : report.lane_mail) lanes_.route(mail);
  redo_lane_ = report.redo_lane;
  if (report.alarm) runner_alarm_ = *report.alarm;
  if (report.store_advanced) {
    for (const RootQueue::Turn& turn : std::exchange(stalled_, {})) {
      if (at(turn.node).registered == turn.registered) queue_of(at(turn.node)).push(turn);
    }
  }
  if (!report.begins_pass) return;
  begin_pass(plan);
  turn_ = report.turn;
  if (turn_ != ViewId::none) views_.roots(turn_).end_sweep();
}

void Planner::note_checks(const Report& report, Plan& plan) {
  // A node is checked for the sake of the first root that is reported after it.
  const auto end = report.checked.end();
  auto root = report.checked.begin();
  for (auto checked = root; checked != end; ++checked) {
    Node& node = at(checked->node);
    node.suspect = false;
    node.checked_once = true;
    node.held = checked->held();
    node.in_cycle = checked->in_cycle;
    if (checked->in_cycle) in_cycles_.push_back(*checked);
    budgets_.note(*checked, plan, [&] {
      for (root = std::max(root, checked); root != end && !graph_.root(root->node);) ++root;
      if (checked->in_cycle || root == end) return checked->in_cycle;
      const Node& served = at(root->node);
      return lineage_.in_loop(root->node, served.provisional ? Lineage::any_new_child : served.registered);
    });
  }
}

void Planner::take_back_roots(const Report& report) {
  if (given_.empty()) return;
  RootQueue& queue = queue_of(at(given_.front().node));
  if (report.visited != 0) queue.sweep_to(given_[report.visited - 1]);
  for (std::size_t i = 0; i < given_.size(); ++i) {
    if (i < report.visited) {
      at(given_[i].node).queued = false;
    } else {
      queue.push(std::move(given_[i]));
    }
  }
  for (const NodeId node : report.stalled) {
    at(node).queued = true;
    stalled_.push_back(turn_of(node));
  }
  most_roots_ = std::max(fewest_roots, 2 * report.visited);
  given_.clear();
}

void Planner::add(const Report::Added& added) {
  slot(nodes_, added.node) = {.registered = ++registrations_,
                              .queue = added.queue,
                              .view = added.view,
                              .role = added.role,
                              .suspect = true,
                              .provisional = added.role == Role::child_computation};

  queues_.join(added.queue, added.node);
  if (at(added.node).provisional) provisional_.push_back(turn_of(added.node));
  place(added.node);
}

void Planner::place(NodeId id) {
  const Node& node = at(id);
  const bool root = node.role >= Role::materializer ? queues_.standing(node.queue).phases.pure
                                                    : node.provisional || node.sustained;
  if (root != graph_.root(id)) graph_.set_root(id, root);
  if (node.suspect) enqueue(id);
}

void Planner::place_affected() {
  for (const NodeId member : queues_.affected()) {
    if (exists(member)) place(member);
  }
  queues_.affected().clear();
  graph_.withdraw();
}

RootQueue& Planner::queue_of(const Node& node) {
  if (node.view != ViewId::none) return views_.roots(node.view);
  if (node.role < Role::pure_half) return background_;
  return queues_.standing(node.queue).idle ? idle_ : effects_;
}

RootQueue::Turn Planner::turn_of(NodeId id) const {
  const Node& node = nodes_[number(id)];
  // A view has one queue for all. Its edits come first, since the rest of its work follows from them.
  constexpr std::uint8_t last_phase = std::numeric_limits<std::uint8_t>::max();
  std::uint8_t phase = node.role >= Role::pure_half ? number(node.role) : last_phase;
  if (node.role == Role::background_edit) phase = 0;
  return {node.registered, id, phase, queues_.standing(node.queue).place};
}

bool Planner::takes_turns(NodeId id) const {
  const Node& node = nodes_[number(id)];
  // An effect in a view does not act: it only has its inputs brought up to date.
  if (node.view != ViewId::none) return graph_.root(id);
  const Phases& phases = queues_.standing(node.queue).phases;
  return graph_.root(id) && (node.role != Role::render_effect || phases.render) &&
         (node.role != Role::user_effect || phases.user);
}

void Planner::remove(NodeId node) {
  // Its readers may be waiting on its gate, or on a run that will now never come.
  for (const Graph::Edge& reader : graph_.readers(node)) orphans_.push_back(reader.node);
  graph_.remove(node);
  queues_.leave(at(node).queue, node);
  budgets_.remove(node);
  if (at(node).has_lineage) removed_with_lineage_.push_back(node);
  if (at(node).gated) gate_notes_.push_back({GateNote::Kind::removed, node});
  at(node) = {};
}

void Planner::invalidate(const Report& report, const Findings& findings, Plan& plan) {
  const auto suspect = [this](const Graph::Edge& input) { return at(input.node).suspect; };
  for (const Report::Checked& checked : in_cycles_) {
    // The node whose held value it took may have been left waiting for the store.
    if (!checked.held() && std::ranges::any_of(graph_.inputs(checked.node), suspect)) {
      deferred_.push_back(checked.node);
    }
  }
  for (const auto& [reader, writer] : findings.late_edges) {
    if (!exists(writer)) continue;
    graph_.add_input(reader, writer);
    // Even a writer that has run may be held, or have failed.
    orphans_.push_back(reader);
  }
  for (const NodeId node : orphans_) mark(node, plan);
  orphans_.clear();
  for (const NodeId node : report.forced) mark(node, plan);
  for (const NodeId node : report.to_recheck) mark(node, plan);
  for (const Findings::Invalid& invalid : findings.invalid) {
    if (invalid.known) continue;
    if (invalid.derived && at(invalid.node).in_cycle) {
      deferred_.push_back(invalid.node);
    } else {
      mark(invalid.node, plan);
    }
  }
  tell_gates_of_invalidations(report, findings);
  for (const Report::Checked& checked : in_cycles_) at(checked.node).in_cycle = false;
  in_cycles_.clear();
}

void Planner::tell_gates_of_invalidations(const Report& report, const Findings& findings) {
  // Later runs of the same plan may have taken time, so a change that held a node dates from that moment.
  std::map<NodeId, Time> held_at;
  for (const GateNote& note : report.gate_notes) {
    if (note.kind == GateNote::Kind::held) held_at[note.node] = note.time;
  }
  const auto tell = [&](NodeId node, bool known) {
    if (!at(node).gated) return;
    const auto held = known ? held_at.find(node) : held_at.end();
    gate_notes_.push_back(
        {GateNote::Kind::invalidated, node, held == held_at.end() ? clock_.now() : held->second});
  };
  for (const Findings::Invalid& invalid : findings.invalid) tell(invalid.node, invalid.known);
  for (const NodeId node : report.forced) tell(node, false);
}

void Planner::mark(NodeId node, Plan& plan) {
  if (!exists(node) || std::exchange(at(node).suspect, true)) return;
  // The plan's own list is the queue of this breadth-first walk.
  std::size_t position = plan.suspects.size();
  plan.suspects.emplace_back(node);
  for (NodeId marked = node;; marked = plan.suspects[position]) {
    if (graph_.root(marked)) enqueue(marked);
    for (const Graph::Edge& reader : graph_.readers(marked)) {
      if (!std::exchange(at(reader.node).suspect, true)) plan.suspects.emplace_back(reader.node);
    }
    if (++position == plan.suspects.size()) return;
  }
}

void Planner::enqueue(NodeId node) {
  Node& root = at(node);
  if (!takes_turns(node) || std::exchange(root.queued, true)) return;
  queue_of(root).push(turn_of(node));
  if (waker_ == Waker::root) {
    root.has_lineage = true;
    lineage_.inherit(node);
  } else if (root.has_lineage && waker_ == Waker::outside) {
    root.has_lineage = false;
    lineage_.forget(node);
  }
}

std::optional<GateQuery> Planner::take_gate_query() {
  if (gate_notes_.empty() && !ask_gates_ && due() == told_due_) return std::nullopt;
  ask_gates_ = false;
  told_due_ = due();
  return GateQuery{std::exchange(gate_notes_, {}), told_due_};
}

void Planner::hear(const GateAnswer& answer, Plan& plan) {
  for (const GateAnswer::Status& status : answer.statuses) {
    if (!exists(status.node)) continue;
    at(status.node).gated = status.gated;
    plan.gates.push_back(status);
  }
  for (const NodeId node : answer.opened) mark(node, plan);
  for (const NodeId node : answer.non_settling) {
    if (exists(node)) plan.non_settling.push_back(node);
  }
  next_wake_ = answer.next_wake;
}

void Planner::hear(const LaneAnswer& answer, Plan& plan) {
  lanes_.hear(answer, clock_);
  plan.ended.insert(plan.ended.end(), answer.ended.begin(), answer.ended.end());
}

bool Planner::plan(Plan& plan) {
  lanes_.collect_offers();
  if (due() != told_due_) return false;
  if (!redo_lane_.absent() && turn_ == ViewId::none)
    plan.dispatch = lanes_.take_offer(redo_lane_.as_string());
  if (plan.dispatch == Ticket::none && !choose_roots(plan)) {
    budgets_.back_off(clock_, gate_notes_, plan);
    if (!gate_notes_.empty()) return false;
    const bool urgent = turn_ == ViewId::none;
    if (urgent && !budgets_.closing()) plan.dispatch = lanes_.take_offer();
    if (plan.dispatch == Ticket::none &&
        !(urgent ? choose_idle_roots(plan) : choose_background_roots(plan))) {
      // After a pass that used all its rounds, whatever has had no turn gets a pass of its own.
      plan.more = budgets_.closing() || !budgets_.postponed().empty();
      end_pass(plan);
    }
  }
  plan.closing = budgets_.closing() && in_pass_;
  plan.last = !plan.roots.empty() && nothing_else_due();
  report_liveness(plan);
  return true;
}

bool Planner::nothing_else_due() {
  return effects_.empty() && background_.empty() && idle_.empty() && views_.empty() && deferred_.empty() &&
         provisional_.empty() && !lanes_.any_waiting() && !queues_.flushing() && !budgets_.any_episode() &&
         !budgets_.closing() && budgets_.postponed().empty();
}

void Planner::begin_pass(Plan& plan) {
  budgets_.back_off(clock_, gate_notes_, plan);
  if (in_pass_) end_pass(plan);
  in_pass_ = true;
  background_had_turn_ = idle_had_turn_ = false;
  budgets_.begin_pass();
  plan.spent.clear();
  for (RootQueue* queue : {&effects_, &background_, &idle_}) queue->end_sweep();
  // An event or a view's turn must not get ahead because the tick is still on its way (R4, X3).
  if (std::exchange(ticked_, false) || (next_wake_ != never && clock_.now() >= next_wake_)) {
    ask_gates_ = true;
    const Time now = clock_.now();
    lanes_.tick(now);
    queues_.tick(now);
  }
  queues_.begin_flushes();
  place_affected();
}

void Planner::end_pass(Plan& plan) {
  in_pass_ = false;
  for (const NodeId node : budgets_.postponed()) mark(node, plan);
  budgets_.postponed().clear();
  std::erase_if(provisional_, [this](const RootQueue::Turn& child) {
    Node& node = at(child.node);
    if (node.registered != child.registered) return true;
    node.provisional = !node.checked_once;
    place(child.node);
    return node.checked_once;
  });
  // A flush that has effects waiting for the store, or for the next pass, is not over.
  if (stalled_.empty() && !plan.more) queues_.end_flushes(!idle_.empty());
  place_affected();
  budgets_.end_pass([this](NodeId node) { return graph_.live(node); }, plan);
  plan.parked = lanes_.any_waiting();
  turn_ = ViewId::none;
  plan.busy_views.clear();
  views_.for_each([&](ViewId id, const RootQueue& roots) {
    if (!roots.empty()) plan.busy_views.push_back(id);
  });
}

void Planner::begin_round(Plan& plan) {
  for (const NodeId node : deferred_) mark(node, plan);
  deferred_.clear();
  for (RootQueue* queue : {&effects_, &background_, &idle_}) queue->begin_round();
  if (turn_ != ViewId::none) views_.roots(turn_).begin_round();
  budgets_.begin_round();
  most_roots_ = std::numeric_limits<std::size_t>::max();
  plan.begins_round = true;
}

bool Planner::choose_roots(Plan& plan) {
  for (;;) {
    if (take_roots(effects_, plan)) return true;
    effects_.end_sweep();
    if (!effects_.has_behind() && deferred_.empty()) {
      if (budgets_.closing() && !background_had_turn_) return false;
      if (take_roots(background_, plan)) return background_had_turn_ = true;
      if (!background_.has_behind()) return false;
    }
    begin_round(plan);
  }
}

bool Planner::choose_idle_roots(Plan& plan) {
  if (budgets_.closing() && !idle_had_turn_) return false;
  while (!take_roots(idle_, plan)) {
    if (!idle_.has_behind()) return false;
    begin_round(plan);
  }
  return idle_had_turn_ = true;
}

void Planner::follow_views(const Report& report, const Findings& findings, Plan& plan) {
  // The walk stops at a suspect, as marking does. The runner looks at that node again when it has been
  // checked.
  const auto reach = [&](Reached start) {
    views_.reach(start, graph_, [this](NodeId id) { return at(id).suspect ? 0 : at(id).registered; }, plan);
  };
  for (const Reached& reached : findings.reached) reach(reached);
  for (const ViewNote& note : report.view_notes) {
    if (note.kind == ViewNote::Kind::reached) reach({note.view, note.node});
    if (note.kind == ViewNote::Kind::ended) views_.end(note.view);
    if (note.kind != ViewNote::Kind::promoted || !exists(note.node)) continue;
    at(note.node).view = ViewId::none;
    at(note.node).queued = false;
    place(note.node);
  }
}

bool Planner::choose_background_roots(Plan& plan) {
  // Urgent work would have to wait while a long plan was handed back.
  constexpr std::size_t longest_plan = 64;
  RootQueue& roots = views_.roots(turn_);
  for (;;) {
    most_roots_ = std::min(most_roots_, longest_plan);
    if (take_roots(roots, plan)) return plan.background = true;
    if (!roots.has_behind()) return false;
    begin_round(plan);
  }
}

bool Planner::take_roots(RootQueue& queue, Plan& plan) {
  while (queue.has_ahead() && given_.size() < most_roots_) {
    RootQueue::Turn turn = queue.pop();
    Node& node = at(turn.node);
    if (node.registered != turn.registered) continue;
    if (!node.suspect || !takes_turns(turn.node)) {
      node.queued = false;
      continue;
    }
    plan.roots.push_back(turn.node);
    given_.push_back(std::move(turn));
  }
  if (!given_.empty()) budgets_.expect(given_.front().node);
  return !given_.empty();
}

void Planner::report_liveness(Plan& plan) {
  for (const NodeId node : graph_.flipped()) {
    if (exists(node)) plan.liveness.push_back({node, graph_.live(node)});
  }
  graph_.flipped().clear();
}

void Planner::check_invariants() const {
  graph_.check_invariants();
  lanes_.check_invariants();
  queues_.check_invariants();
  std::vector<bool> has_turn(nodes_.size());
  std::vector<std::vector<RootQueue::Turn>> queues{effects_.turns(), background_.turns(), idle_.turns(),
                                                   given_, stalled_};
  views_.for_each([&](ViewId /*id*/, const RootQueue& roots) { queues.push_back(roots.turns()); });
  for (const auto& turns : queues) {
    for (const RootQueue::Turn& turn : turns) {
      if (nodes_[number(turn.node)].registered == turn.registered) has_turn[number(turn.node)] = true;
    }
  }
  for (std::uint32_t i = 0; i < nodes_.size(); ++i) {
    const NodeId id{i};
    const Node& node = nodes_[i];
    require(node.queued == has_turn[i], "a queued root has a turn");
    require(!node.suspect || !takes_turns(id) || node.queued, "a suspect root is queued");
    if (node.suspect || node.held || node.role >= Role::parked_event) continue;
    if (std::ranges::find(deferred_, id) != deferred_.end()) continue;
    for (const Graph::Edge& input : graph_.inputs(id)) {
      require(!nodes_[number(input.node)].suspect, "the readers of a suspect are suspects");
    }
  }
}

}  // namespace weft::detail
