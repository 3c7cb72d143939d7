#include "actors/runner/runner.hpp"

#include "messages/invariant.hpp"
#include "messages/prefetch.hpp"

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
    : workspace_(std::move(settings)), waiter_(waiter), outlets_(outlets) {}

Runner::~Runner() {
  const Presence presence(*inbox_);
  Dropped dropped{.calls = transitions_.size(),
                  .events = intake_.delayed(),
                  .commits = workspace_.pending.size(),
                  .gated_effects = stopping_.cancelled_at_gates(),
                  .store_away = workspace_.journal.store_away};
  admission_.stop(dropped);
  refresher_.discard();
  transitions_.stop();
  requests_.stop(dropped);
  for (const Sequel& sequel : workspace_.pending.take_sequels()) {
    if (sequel.done) workspace_.hooks.finish(*sequel.done, stopped_error());
    // An attempt at an event or an edit has been counted as that, unless the store keeps the event.
    if (sequel.bookkeeping || sequel.request != Ticket::none) --dropped.commits;
  }
  inbox_->stop_record()->add_from_runner(dropped);
  workspace_.nodes.remove_children(dispatcher_.edits(), [](const Node& /*child*/) { return true; });
  workspace_.nodes.remove_all();
}

void Runner::on(CallsWaiting /*waiting*/) {
  const Presence presence(*inbox_);
  if (activity_ == Activity::resting) {
    between_passes();
  } else if (activity_ != Activity::reporting && refresher_.can_resume()) {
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
  const Presence presence(*inbox_);
  trip_ = std::move(planned.trip);
  install(*trip_);
  trip_->report.clear();
  trip_->findings.clear();
  const Plan& plan = trip_->plan;
  if (turn_ && (plan.background || plan.roots.empty())) {
    take_turn();
  } else if (!plan.roots.empty() && !workspace_.journal.marks_hold()) {
    // What the plan says of liveness has stopped a task or suspended a boundary, so it is out of date.
    send_report();
  } else if (!plan.roots.empty()) {
    refresh_roots();
  } else if (plan.dispatch != Ticket::none) {
    dispatch();
  } else {
    pass_wanted_ = pass_wanted_ || plan.more;
    event_parked_ = plan.parked;
    between_passes();
  }
}

void Runner::between_passes() {
  activity_ = Activity::admitting;
  send_to_store();
  refresher_.begin_pass();
  refresher_.begin_round();
  refresher_.begin_plan(false);
  workspace_.documents.sweep(workspace_.pending.oldest());
  workspace_.streams.sweep();
  if (transitions_.any() && begin_turn(true)) return;
  for (StoreNews& news : news_) {
    verdicts_.admit(news);
    intake_.add(news);
    admission_.answer_questions(news);
    workspace_.journal.store_away = news.away;
    if (news.updates.empty()) continue;
    admission_.store_advanced();
    transitions_.store_advanced(news.updates);
    if (std::exchange(roots_stalled_, false)) workspace_.journal.report.store_advanced = true;
  }
  news_.clear();
  after_admission(admission_.admit());
}

void Runner::after_admission(Admission::Stop stop) {
  while (stop == Admission::Stop::suspended) {
    const Status status = await(Status::suspended);
    if (status == Status::suspended) return;
    stop = admission_.carry_on(status);
  }
  Journal& journal = workspace_.journal;
  intake_.catch_up();
  if (std::exchange(pass_wanted_, false) || stop == Admission::Stop::needs_pass ||
      !journal.report.uneventful() || workspace_.views.clear_away() ||
      (!events_await_store() && stopping_.grant_last_runs())) {
    // The writes just admitted go to the store with the commits of their pass. A question should not wait.
    if (journal.request.asks_anything()) send_to_store();
    journal.report.begins_pass = true;
    send_report();
    return;
  }
  const bool put_off =
      transitions_.any() && urgent_waiting() && transitions_.wants_turn(!admission_.attempting());
  if (transitions_.any() && !put_off && begin_turn(false)) return;
  activity_ = Activity::resting;
  send_to_store();
  journal.trust_marks();
  workspace_.nodes.bury();
  if (!event_parked_ && !put_off && journal.unanswered == 0 && workspace_.streams.oldest_fetch() == 0) {
    admission_.at_rest(workspace_.pending.size() == 0 && requests_.empty() && !roots_stalled_ &&
                       !workspace_.streams.any_unknown());
  }
  // A doorbell that rang while older calls were still being admitted has not been answered.
  if ((stop == Admission::Stop::drained && admission_.may_have_missed_calls()) || put_off) inbox_->ring();
}

bool Runner::events_await_store() const {
  return !workspace_.journal.store_away &&
         (workspace_.streams.oldest_fetch() != 0 || (event_parked_ && workspace_.pending.size() != 0));
}

bool Runner::begin_turn(bool overdue_only) {
  const std::optional<Transitions::Turn> turn =
      transitions_.next_turn(overdue_only, !admission_.attempting());
  if (!turn) return false;
  if (turn->edit != nullptr) {
    pass_wanted_ = true;
    after_admission(admission_.repeat(*turn->edit));
    return true;
  }
  turn_ = turn;
  workspace_.journal.report.begins_pass = true;
  workspace_.journal.report.turn = turn->cohort->view->id;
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
    if (!yields) transitions_.conclude_turn(cohort);
    pause();
    return;
  }
  if (yields || cohort.writes_changed || cohort.first_due() != nullptr) {
    pause();
    return;
  }
  workspace_.views.catch_up(*cohort.view);
  if (!workspace_.journal.report.uneventful() || !cohort.view->reached.empty()) {
    send_report();
    return;
  }
  if (!turn_->overdue) {
    refresher_.should_yield = [this] {
      return urgent_waiting() || outlets_.has_mail() || workspace_.clock.out_of_budget();
    };
  }
  refresh_roots();
}

bool Runner::urgent_waiting() const {
  return pass_wanted_ || !news_.empty() || admission_.has_calls() || workspace_.clock.interrupted();
}

void Runner::pause() {
  if (turn_ && !trip_->plan.roots.empty()) turn_->cohort->view->busy = true;
  turn_.reset();
  refresher_.should_yield = nullptr;
  activity_ = Activity::resting;
  pass_wanted_ = true;
  inbox_->ring();
}

void Runner::install(const Trip& trip) {
  const Plan& plan = trip.plan;
  const NodeTable& nodes = workspace_.nodes;
  workspace_.journal.trust_marks();
  if (plan.begins_round) refresher_.begin_round();
  refresher_.begin_plan(plan.closing);
  if (!plan.roots.empty()) prefetch(&nodes[plan.roots.front()]);
  for (const NodeId id : plan.suspects) nodes[id].suspect = true;
  for (const auto& [id, live] : plan.liveness) nodes[id].live = live;
  for (const auto& [id, label] : trip.findings.triggers) committer_.note_trigger(nodes[id], label);
  for (const auto& [id, live] : plan.liveness) {
    if (nodes[id].is_pure_half()) workspace_.boundaries.note_pure_half(nodes[id]);
  }
  for (const auto& [id, gated, window] : plan.gates) {
    nodes[id].detail().window = gated ? std::optional(window) : std::nullopt;
  }
  for (const NodeId id : plan.spent) {
    if (Node* node = nodes.find(id)) node->detail().spent_in = refresher_.pass();
  }
  for (const auto& [id, member] : plan.episodes) {
    if (Node* node = nodes.find(id)) node->non_settling = member;
  }
  if (!plan.non_settling.empty()) {
    std::vector<std::string> names;
    names.reserve(plan.non_settling.size());
    for (const NodeId id : plan.non_settling) names.push_back(nodes[id].name());
    workspace_.hooks.report_non_settling(names);
  }
  workspace_.tasks.follow(plan);
  workspace_.watches.follow(plan);
  if (workspace_.views.any()) workspace_.views.follow(plan);
  for (const auto& [ticket, ending] : plan.ended) requests_.conclude(ticket, ending);
}

void Runner::refresh_roots() {
  activity_ = Activity::refreshing;
  for (Status status = Status::done;;) {
    Node& root = workspace_.nodes[trip_->plan.roots[workspace_.journal.report.visited]];
    if (root.kind != NodeKind::edit || root.details->parked == Ticket::none) {
      status = refresher_.refresh(root);
      if (status == Status::suspended) status = await(status);
    } else if (status = Status::done; !root.removed) {
      requests_.wake(root);
    }
    if (!after_root(status)) return;
  }
}

bool Runner::after_root(Status status) {
  if (status == Status::suspended) return false;
  Journal& journal = workspace_.journal;
  const std::vector<NodeId>& roots = trip_->plan.roots;
  if (status == Status::yielded) {
    pause();
    return false;
  }
  if (trip_->plan.background) {
    View& view = *turn_->cohort->view;
    view.stalled = view.stalled || status == Status::stalled;
    // An edit's inputs are the mainline's, and the rest of the view must first take in what came of them.
    if (workspace_.nodes[roots[journal.report.visited]].kind == NodeKind::edit) journal.distrust_marks();
  }
  if (status == Status::stalled) {
    journal.report.stalled.push_back(roots[journal.report.visited]);
    roots_stalled_ = true;
  }
  if (++journal.report.visited < roots.size() && journal.marks_hold() && !workspace_.clock.out_of_budget())
    return true;
  if (journal.report.visited == roots.size() && trip_->plan.last && journal.marks_hold() && !turn_ &&
      !workspace_.watches.unsettled() && !workspace_.nodes.any_new_reads() &&
      journal.report.put_off_checks()) {
    event_parked_ = false;
    end_pass();
  } else {
    send_report();
  }
  return false;
}

void Runner::dispatch() {
  activity_ = Activity::dispatching;
  after_dispatch(dispatcher_.attempt(*requests_.find(trip_->plan.dispatch)));
}

void Runner::after_dispatch(Status status) {
  if (status == Status::suspended) {
    status = await(status);
    if (status == Status::suspended) return;
    status = dispatcher_.carry_on(status);
  }
  // A handler's commit ends the pass (R4).
  if (status != Status::done) {
    send_report();
  } else {
    end_pass();
  }
}

void Runner::end_pass() {
  if (workspace_.clock.out_of_budget()) {
    pause();
  } else {
    between_passes();
  }
}

Runner::Status Runner::await(Status status) {
  while (status == Status::suspended) {
    Completion& awaited = *refresher_.awaited();
    if (awaited.waiter() == waiter_) {
      status = refresher_.fail_suspended(
          {ErrorCode::would_deadlock, "it awaits its own runtime, which it is keeping from running"});
    } else if (refresher_.can_resume() || !awaited.subscribe([inbox = inbox_] { inbox->ring(); })) {
      status = refresher_.resume();
    } else {
      send_to_store();
      break;
    }
  }
  return status;
}

void Runner::resume() {
  const Status status = await(refresher_.resume());
  if (status == Status::suspended) return;
  if (activity_ == Activity::admitting) {
    after_admission(admission_.carry_on(status));
  } else if (activity_ == Activity::dispatching) {
    after_dispatch(dispatcher_.carry_on(status));
  } else if (after_root(status)) {
    refresh_roots();
  }
}

void Runner::send_report() {
  activity_ = Activity::reporting;
  if (workspace_.views.any()) {
    refresher_.should_yield = nullptr;
    workspace_.views.follow(workspace_.journal.report);
  }
  workspace_.nodes.bury();
  workspace_.documents.bury();
  trip_->plan.clear();
  trip_->report.swap(workspace_.journal.report);
  outlets_.send(Reported{std::move(trip_)});
}

void Runner::send_to_store() {
  StoreRequest& request = workspace_.journal.request;
  request.batch = workspace_.pending.seal();
  if (request.batch || request.asks_anything()) outlets_.send(std::exchange(request, {}));
}

void Runner::check_invariants() const {
  require((activity_ == Activity::reporting) == !trip_, "the runner holds the trip unless it is reporting");
  workspace_.pending.check_invariants();
  if (activity_ != Activity::resting) return;
  workspace_.nodes.check_invariants();
  workspace_.views.check_invariants();
}

}  // namespace weft::detail
