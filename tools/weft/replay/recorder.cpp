#include "replay/recorder.hpp"

#include "replay/expectations.hpp"
#include "scenario/wording.hpp"

namespace weft::cli {
namespace {

/// Streams and computations are reported in their shortest spelling, but an effect's name is only text.
std::string shortest(const std::string& name) {
  return name.starts_with("main:") && name.find(':', 5) == std::string::npos ? without_hash(name.substr(5))
                                                                             : without_hash(name);
}

/// Has `first` called before whatever the hook holds.
template <class... Arguments, class First>
void put_first(std::function<void(Arguments...)>& hook, First first) {
  hook = [first, next = std::move(hook)](Arguments... arguments) {
    first(arguments...);
    if (next) next(arguments...);
  };
}

}  // namespace

Recorder::Recorder(std::vector<Observer*> observers, Audit* audit, Simulation& simulation, const int& line)
    : observers_(std::move(observers)), audit_(audit), simulation_(simulation), line_(line) {
  if (audit_ != nullptr) observers_.push_back(audit_);
}

void Recorder::listen(Participant& who, Options& options) {
  // With no hook there, an inspector would print the report.
  options.on_non_settling = [](const std::vector<std::string>& /*nodes*/) {};
  for (Observer* observer : observers_) observer->before_start(who, options);
  put_first(options.on_error, [this, &who](const Error& error) { report(who, error); });
  // The scenario has ordered whatever befalls the store, so that is no news for standard error.
  put_first(options.on_store, [](const StoreStatus& /*status*/) {});
  put_first(options.on_trace, [this, &who](const Trace& trace) {
    if (&who == crashing_) return;
    if (const auto* run = std::get_if<RunTrace>(&trace)) note(who, *run);
    if (const auto* event = std::get_if<EventTrace>(&trace)) note(who, *event);
    if (const auto* transition = std::get_if<TransitionTrace>(&trace)) note(who, *transition);
    if (const auto* blame = std::get_if<IdempotencyTrace>(&trace)) note(who, *blame);
  });
  put_first(options.on_console, [this, &who](const std::string& node, const std::string& text) {
    tell(&Observer::on_remark, who, node + " printed: " + text);
  });
  put_first(options.on_non_settling, [this, &who](const std::vector<std::string>& nodes) {
    tell(&Observer::on_remark, who, "not settling, so backed off: " + join(nodes));
  });
}

std::shared_ptr<const BodyHooks> Recorder::body_hooks(Participant& who) {
  auto hooks = std::make_shared<BodyHooks>();
  hooks->on_cost = [this](Duration cost) { simulation_.spend(cost); };
  hooks->on_delay = [this](Duration delay, std::function<void()> action) {
    simulation_.after(delay, std::move(action));
  };
  hooks->on_seen = [this, &who](const std::string& effect, Json value) {
    tell(&Observer::on_seen, who, effect, value);
    who.record.seen[shortest(effect)].push_back(std::move(value));
  };
  hooks->on_return = [this, &who](RunSummary summary) {
    tell(&Observer::on_return, who, summary);
    if (summary.event_id)
      who.record.attempted[*summary.event_id] = std::move(summary.result).value_or(nullptr);
  };
  hooks->on_outcome = [this, &who](const std::string& stream, const Outcome& outcome) {
    if (outcome.state != EventState::handled) return;
    who.record.results[outcome.id] = outcome.result.value_or(nullptr);
    tell(&Observer::on_result, who, stream, outcome.result);
  };
  if (audit_ != nullptr) hooks->on_log = [this, &who](RunLog log) { note(who, std::move(log)); };
  return hooks;
}

void Recorder::crash(Participant& who) {
  if (!who.runtime) return;
  pass_log_on();
  crashing_ = &who;
  simulation_.crash(*who.runtime);
  who.host.reset();
  who.runtime.reset();
  who.handles.clear();
  who.stage.close();
  who.transitions.clear();
  crashing_ = nullptr;
}

void Recorder::report(Participant& who, const Error& error) {
  if (&who == crashing_) return;
  // Work that a stop cuts short has not failed, so the stop's account of it is only narrated (Q7).
  if (error.code() == ErrorCode::stopped) {
    if (error.node() == "shutdown") tell(&Observer::on_remark, who, error.what());
    return;
  }
  const Error::Context context{
      .node = shortest(error.node()), .address = error.address(), .hint = error.hint()};
  who.record.errors.push_back({.error = Error(error.code(), error.message(), context), .line = line_});
  tell(&Observer::on_error, who, error);
}

void Recorder::note(const Participant& who, RunLog log) {
  pass_log_on();
  const bool abandoned = log.abandoned;
  untraced_.emplace(&who, std::move(log));
  if (abandoned) pass_log_on();
}

void Recorder::pass_log_on() {
  if (auto held = std::exchange(untraced_, std::nullopt))
    audit_->on_log(*held->first, std::move(held->second));
}

void Recorder::note(Participant& who, const RunTrace& run) {
  if (untraced_ && untraced_->first == &who && untraced_->second.node == run.node) {
    untraced_->second.transition = run.transition;
    untraced_->second.traced = true;
  }
  pass_log_on();
  if (run.kind == NodeKind::edit && run.node == checking_edit) return;
  const Definition* definition = who.roster.node(run.node);
  if (run.pure_half) who.record.split.insert(run.node);
  const bool split = run.kind <= NodeKind::effect &&
                     (definition != nullptr ? definition->split : who.record.split.contains(run.node));
  // A split effect's runs are its acts, and their causes are those of its pure half.
  if (!split || run.kind == NodeKind::computation) who.record.causes[shortest(run.node)] = run.causes;
  if (split && run.kind == NodeKind::computation) return;
  auto& [name, count] = *who.record.runs.try_emplace(shortest(run.node), 0).first;
  ++count;
  who.record.order.push_back(&name);
  if (observers_.empty()) return;
  RunTrace told = run;
  told.node = without_hash(run.node);
  told.causes = who.record.causes[name];
  tell(&Observer::on_run, who, told);
}

void Recorder::note(const Participant& who, const IdempotencyTrace& blame) {
  std::string subject = "idempotency of " + quote(shortest(blame.node));
  if (who.name != "a") subject += " on " + who.name;
  blamed_.try_emplace(subject, Failure{.line = line_,
                                       .subject = subject,
                                       .expected = "a second run changes nothing",
                                       .actual = blame.difference});
}

void Recorder::note(Participant& who, const EventTrace& event) {
  tell(&Observer::on_event, who, event);
  who.record.deliveries[event.delivery] = {
      .stream = without_hash(event.stream), .id = event.id, .state = event.state};
  if (event.state == EventState::handled) who.record.results.insert(who.record.attempted.extract(event.id));
}

void Recorder::note(Participant& who, const TransitionTrace& transition) {
  Record::Latest& latest = who.record.transitions[transition.name];
  if (transition.number >= latest.number) {
    latest.number = transition.number;
    latest.state = transition.state;
  }
  std::multiset<std::string>& pending = who.record.pending_transitions;
  if (transition.state == TransitionState::pending) {
    pending.insert(transition.name);
  } else {
    pending.extract(transition.name);
  }
  tell(&Observer::on_transition, who, transition);
}

}  // namespace weft::cli
