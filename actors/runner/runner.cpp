#include "actors/runner/runner.hpp"

#include "messages/base/invariant.hpp"
#include "messages/base/prefetch.hpp"

#include <thread>
#include <utility>

namespace weft::detail {
namespace {

/// While it lasts, a `cancel` on this thread knows that it must not wait for the runner.
class Presence {
 public:
  explicit Presence(Inbox& inbox) : inbox_(inbox) { inbox_.set_runner_thread(std::this_thread::get_id()); }
  Presence(const Presence&) = delete;
  Presence& operator=(const Presence&) = delete;
  ~Presence() { inbox_.set_runner_thread({}); }

 private:
  Inbox& inbox_;
};

}  // namespace

Runner::Runner(RunnerSettings settings, const Waiter* waiter, RunnerOutlets& outlets)
    : parts_(std::move(settings)), waiter_(waiter), outlets_(outlets) {}

Runner::~Runner() {
  const Presence presence(parts_.inbox);
  Dropped dropped{.calls = parts_.transitions.size(),
                  .events = parts_.intake.delayed(),
                  .commits = parts_.pending.size(),
                  .gated_effects = parts_.stopping.cancelled_at_gates(),
                  .store_away = parts_.journal.store_away};
  parts_.admission.stop(dropped);
  parts_.checker.discard();
  parts_.trials.end();
  parts_.transitions.stop();
  parts_.requests.stop(dropped);
  for (const OnVerdict& on_verdict : parts_.pending.take_on_verdicts()) {
    if (on_verdict.done) parts_.hooks.finish(*on_verdict.done, stopped_error());
    // An attempt at an event or an edit has been counted as that, unless the store keeps the event.
    if (on_verdict.bookkeeping || on_verdict.request != Ticket::none) --dropped.commits;
  }
  // An output can be worked out again, but an effect's writes cannot.
  parts_.nodes.for_each(
      [&](const Node& node) { dropped.commits += node.unstored && node.output == nullptr ? 1 : 0; });
  parts_.inbox.stop_record()->add_from_runner(dropped);
  parts_.nodes.remove_children(parts_.dispatcher.edits(), [](const Node& /*child*/) { return true; });
  parts_.nodes.remove_all();
}

void Runner::on(CallsWaiting /*waiting*/) {
  const Presence presence(parts_.inbox);
  if (activity_ == Activity::resting) {
    between_passes();
  } else if (activity_ != Activity::reporting && parts_.invoker.can_resume()) {
    resume();
  }
}

void Runner::on(StoreNews news) {
  news_.push_back(std::move(news));
  on(CallsWaiting{});
}

void Runner::on(WakeTick /*tick*/) {
  pass_wanted_ = true;
  on(CallsWaiting{});
}

void Runner::on(Planned planned) {
  const Presence presence(parts_.inbox);
  trip_ = std::move(planned.trip);
  install(*trip_);
  trip_->report.clear();
  trip_->findings.clear();
  const Plan& plan = trip_->plan;
  if (plan.dispatch == Ticket::none && !turn_) parts_.requests.redo_order().stuck = true;
  if (turn_ && (plan.background || plan.roots.empty())) {
    take_turn();
  } else if (!plan.roots.empty() && !parts_.journal.marks_hold()) {
    // What the plan says of liveness has stopped a task or suspended a boundary, so it is out of date.
    send_report();
  } else if (!plan.roots.empty()) {
    refresh_roots();
  } else if (plan.dispatch != Ticket::none) {
    dispatch();
  } else {
    pass_wanted_ = pass_wanted_ || plan.more;
    event_parked_ = plan.parked;
    parts_.call_order.lanes_at_rest = !plan.more;
    between_passes();
  }
}

void Runner::between_passes() {
  activity_ = Activity::admitting;
  // The losers of a conflict go back in one batch, so that one turn in the store serves them all (H5).
  if (!parts_.call_order.redoing()) {
    send_to_store();
    if (parts_.idle_spaces.due() && news_.empty() && !parts_.views.any() && !parts_.waiters.any_probes()) {
      parts_.idle_spaces.release();
      send_to_store();
    }
  }
  parts_.eligibility.begin_pass();
  parts_.checker.begin_round();
  parts_.eligibility.begin_plan(false);
  parts_.documents.sweep(parts_.pending.oldest());
  parts_.streams.sweep();
  if (parts_.transitions.any() && begin_turn(true)) return;
  for (StoreNews& news : news_) {
    const bool lost =
        std::ranges::count(news.statuses, StoreStatus::Kind::history_lost, &StoreStatus::kind) != 0;
    if (lost) parts_.requests.known_ids().forget_handled();
    parts_.held_updates.sift(news.updates, lost);
    parts_.verdicts.admit(news);
    parts_.waiters.hear(news.updates);
    parts_.intake.add(news);
    parts_.admission.answer_questions(news);
    if (std::exchange(parts_.journal.store_away, news.away) != news.away) parts_.requests.wake_stalled();
    if (news.updates.empty()) continue;
    parts_.admission.store_advanced(news.updates);
    parts_.transitions.store_advanced(news.updates);
    if (std::exchange(roots_stalled_, false)) parts_.journal.report.store_advanced = true;
  }
  if (!news_.empty()) parts_.intake.catch_up();
  news_.clear();
  after_admission(parts_.admission.admit());
}

void Runner::after_admission(Admission::Stop stop) {
  while (stop == Admission::Stop::suspended) {
    const Status status = await(Status::suspended);
    if (status == Status::suspended) return;
    stop = parts_.admission.carry_on(status);
  }
  Journal& journal = parts_.journal;
  parts_.intake.catch_up();
  if (std::exchange(pass_wanted_, false) || stop == Admission::Stop::needs_pass ||
      !journal.report.uneventful() || parts_.views.clear_away() ||
      (!events_await_store() && parts_.stopping.grant_last_runs())) {
    // The writes just admitted go to the store with the commits of their pass. A question should not wait.
    if (journal.request.urgent()) send_to_store();
    journal.report.begins_pass = true;
    send_report();
    return;
  }
  const bool put_off = parts_.transitions.any() && urgent_waiting() &&
                       parts_.transitions.wants_turn(!parts_.admission.attempting());
  if (parts_.transitions.any() && !put_off && begin_turn(false)) return;
  activity_ = Activity::resting;
  send_to_store();
  journal.trust_marks();
  parts_.nodes.bury();
  bool another_pass = put_off;
  if (!event_parked_ && !put_off && journal.unanswered == 0 && parts_.streams.oldest_fetch() == 0) {
    const bool all_sent = !parts_.verdicts.any_to_send_again();
    another_pass = parts_.waiters.at_rest(all_sent && parts_.pending.size() == 0 && parts_.requests.empty() &&
                                              !roots_stalled_ && !parts_.streams.any_unknown(),
                                          !parts_.transitions.any());
  }
  // A doorbell that rang while older calls were still being admitted has not been answered.
  if ((stop == Admission::Stop::drained && parts_.admission.may_have_missed_calls()) || another_pass)
    parts_.inbox.ring();
}

bool Runner::events_await_store() const {
  return !parts_.journal.store_away &&
         (parts_.streams.oldest_fetch() != 0 || (event_parked_ && parts_.pending.size() != 0));
}

bool Runner::begin_turn(bool overdue_only) {
  const std::optional<Transitions::Turn> turn =
      parts_.transitions.next_turn(overdue_only, !parts_.admission.attempting());
  if (!turn) return false;
  if (turn->edit != nullptr) {
    pass_wanted_ = true;
    after_admission(parts_.admission.repeat(*turn->edit));
    return true;
  }
  turn_ = turn;
  parts_.journal.report.begins_pass = true;
  parts_.journal.report.turn = turn->cohort->view->id;
  send_to_store();
  send_report();
  return true;
}

void Runner::take_turn() {
  Cohort& cohort = *turn_->cohort;
  const bool yields = !turn_->overdue && urgent_waiting();
  if (trip_->plan.roots.empty()) {
    event_parked_ = trip_->plan.parked;
    cohort.view->stirred = true;
    if (!yields) parts_.transitions.conclude_turn(cohort);
    pause();
    return;
  }
  if (yields || cohort.writes_changed || cohort.first_due() != nullptr) {
    pause();
    return;
  }
  parts_.views.catch_up(*cohort.view);
  if (!parts_.journal.report.uneventful() || !cohort.view->reached.empty()) {
    send_report();
    return;
  }
  if (!turn_->overdue) {
    parts_.checker.should_yield = [this] {
      return urgent_waiting() || outlets_.has_mail() || parts_.clock.out_of_budget();
    };
  }
  refresh_roots();
}

bool Runner::urgent_waiting() const {
  return pass_wanted_ || !news_.empty() || parts_.admission.has_calls() || parts_.clock.interrupted();
}

void Runner::pause() {
  if (turn_ && !trip_->plan.roots.empty()) turn_->cohort->view->busy = true;
  turn_.reset();
  parts_.checker.should_yield = nullptr;
  activity_ = Activity::resting;
  pass_wanted_ = true;
  parts_.inbox.ring();
}

void Runner::install(const Trip& trip) {
  const Plan& plan = trip.plan;
  const NodeTable& nodes = parts_.nodes;
  parts_.journal.trust_marks();
  if (plan.begins_round) parts_.checker.begin_round();
  parts_.eligibility.begin_plan(plan.closing);
  if (!plan.roots.empty()) prefetch(&nodes[plan.roots.front()]);
  for (const NodeId id : plan.suspects) nodes[id].suspect = true;
  for (const auto& [id, live] : plan.liveness) nodes[id].live = live;
  for (const auto& [id, label] : trip.findings.triggers) parts_.committer.note_trigger(nodes[id], label);
  for (const auto& [id, live] : plan.liveness) {
    if (nodes[id].is_pure_half()) parts_.boundaries.note_pure_half(nodes[id]);
  }
  for (const auto& [id, gated, window] : plan.gates) {
    nodes[id].detail().pacing.window = gated ? std::optional(window) : std::nullopt;
  }
  for (const NodeId id : plan.spent) {
    if (Node* node = nodes.find(id)) node->detail().pacing.spent_in = parts_.eligibility.pass();
  }
  for (const auto& [id, member] : plan.episodes) {
    if (Node* node = nodes.find(id)) node->non_settling = member;
  }
  if (!plan.non_settling.empty()) {
    std::vector<std::string> names;
    names.reserve(plan.non_settling.size());
    for (const NodeId id : plan.non_settling) names.push_back(nodes[id].name());
    parts_.hooks.report_non_settling(names);
  }
  parts_.tasks.follow(plan);
  parts_.watches.follow(plan);
  if (parts_.views.any()) parts_.views.follow(plan);
  for (const Ended& ended : plan.ended) parts_.requests.hear(ended);
}

void Runner::refresh_roots() {
  activity_ = Activity::refreshing;
  for (Status status = Status::done;;) {
    Node& root = parts_.nodes[trip_->plan.roots[parts_.journal.report.visited]];
    if (root.kind != Node::Kind::stand_in || root.state<StandInState>()->parked == Ticket::none) {
      status = parts_.checker.refresh(root);
      if (status == Status::suspended) status = await(status);
    } else if (status = Status::done; !root.removed) {
      parts_.requests.wake(root);
    }
    if (!after_root(status)) return;
  }
}

bool Runner::after_root(Status status) {
  if (status == Status::suspended) return false;
  Journal& journal = parts_.journal;
  const std::vector<NodeId>& roots = trip_->plan.roots;
  if (status == Status::yielded) {
    pause();
    return false;
  }
  if (trip_->plan.background) {
    View& view = *turn_->cohort->view;
    view.stalled = view.stalled || status == Status::stalled;
    // An edit's inputs are the mainline's, and the rest of the view must first take in what came of them.
    if (parts_.nodes[roots[journal.report.visited]].kind == Node::Kind::stand_in) journal.distrust_marks();
  }
  if (status == Status::stalled) {
    journal.report.stalled.push_back(roots[journal.report.visited]);
    roots_stalled_ = true;
  }
  if (++journal.report.visited < roots.size() && journal.marks_hold() && !parts_.clock.out_of_budget())
    return true;
  if (journal.report.visited == roots.size() && trip_->plan.last && journal.marks_hold() && !turn_ &&
      !parts_.watches.unsettled() && !parts_.nodes.any_new_reads() &&
      parts_.settings.short_ways != ShortWays::none && journal.report.put_off_checks()) {
    event_parked_ = false;
    end_pass();
  } else {
    send_report();
  }
  return false;
}

void Runner::dispatch() {
  activity_ = Activity::dispatching;
  after_dispatch(parts_.dispatcher.attempt(*parts_.requests.find(trip_->plan.dispatch)));
}

void Runner::after_dispatch(Status status) {
  if (status == Status::suspended) {
    status = await(status);
    if (status == Status::suspended) return;
    status = parts_.dispatcher.carry_on(status);
  }
  // A handler's commit ends the pass (R4).
  if (status != Status::done) {
    send_report();
  } else {
    end_pass();
  }
}

void Runner::end_pass() {
  if (parts_.clock.out_of_budget()) {
    pause();
  } else {
    between_passes();
  }
}

Runner::Status Runner::await(Status status) {
  while (status == Status::suspended) {
    Completion& awaited = *parts_.invoker.awaited();
    if (awaited.waiter() == waiter_) {
      status = parts_.checker.fail_suspended(
          {ErrorCode::would_deadlock, "it awaits its own runtime, which it is keeping from running"});
    } else if (parts_.invoker.can_resume() ||
               !awaited.subscribe([inbox = parts_.settings.inbox] { inbox->ring(); })) {
      status = parts_.checker.resume();
    } else {
      send_to_store();
      break;
    }
  }
  return status;
}

void Runner::resume() {
  const Status status = await(parts_.checker.resume());
  if (status == Status::suspended) return;
  if (activity_ == Activity::admitting) {
    after_admission(parts_.admission.carry_on(status));
  } else if (activity_ == Activity::dispatching) {
    after_dispatch(parts_.dispatcher.carry_on(status));
  } else if (after_root(status)) {
    refresh_roots();
  }
}

void Runner::send_report() {
  activity_ = Activity::reporting;
  if (parts_.views.any()) {
    parts_.checker.should_yield = nullptr;
    parts_.views.follow(parts_.journal.report);
  }
  parts_.nodes.bury();
  parts_.documents.bury();
  parts_.call_order.lanes_at_rest = false;
  if (parts_.journal.report.store_advanced) roots_stalled_ = !parts_.journal.report.stalled.empty();
  parts_.journal.report.redo_lane = parts_.requests.redo_order().first_lane();
  trip_->plan.clear();
  trip_->report.swap(parts_.journal.report);
  outlets_.send(Reported{std::move(trip_)});
}

void Runner::send_to_store() {
  StoreRequest& request = parts_.journal.request;
  request.batch = parts_.pending.seal();
  if (request.batch || request.asks_anything()) outlets_.send(std::exchange(request, {}));
}

void Runner::check_invariants() const {
  require((activity_ == Activity::reporting) == !trip_, "the runner holds the trip unless it is reporting");
  parts_.pending.check_invariants();
  if (activity_ != Activity::resting) return;
  parts_.nodes.check_invariants();
  parts_.replica.check_invariants();
  parts_.requests.check_invariants();
  parts_.committer.check_invariants();
  parts_.transitions.check_invariants();
}

}  // namespace weft::detail
