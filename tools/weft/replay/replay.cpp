#include "replay/replay.hpp"

#include "replay/expectations.hpp"
#include "replay/recorder.hpp"
#include "scenario/source.hpp"
#include "scenario/wording.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace weft::cli {
namespace {

/// The actor messages that may follow a step before it is taken never to come to rest.
constexpr std::uint64_t turns_to_rest = 2'000'000;
constexpr std::uint64_t audited_turns_to_rest = 200'000;
/// The allowance for each step that did not wait, or that moves the clock by a second.
constexpr std::uint64_t turns_per_step = 200;
constexpr std::uint64_t most_turns = 200'000'000;
constexpr Duration longest_replay = std::chrono::years(100);
/// Long enough for every backoff, and for the gates of a generated scenario.
constexpr Duration time_to_heal = std::chrono::seconds(12);
/// A handler that keeps sending itself a delayed event never leaves a quiet stretch.
constexpr int most_rounds_of_healing = 10;

/// Ends a replay that cannot go on. Its failure has been recorded.
struct Halt {};

class Replay {
 public:
  Replay(const Scenario& scenario, const ReplayOptions& options)
      : scenario_(scenario),
        audit_(scenario.audit ? make_audit(scenario) : nullptr),
        simulation_({.seed = options.seed,
                     .store = options.store,
                     .check_invariants = options.check_invariants || scenario.audit,
                     .on_commit = commit_hook(options.observers),
                     .short_ways = options.short_ways}),
        recorder_(options.observers, audit_.get(), simulation_, line_) {}
  Replay(const Replay&) = delete;
  Replay& operator=(const Replay&) = delete;
  ~Replay() {
    for (auto& [name, participant] : participants_) recorder_.crash(participant);
  }

  ReplayResult run() && {
    try {
      for (const Step& step : scenario_.steps) take(step);
      rest();
      if (audit_) heal_and_audit();
      check_the_end();
      for (auto& [name, who] : participants_) {
        for (Observer* observer : recorder_.observers()) observer->at_end(who, simulation_);
      }
    } catch (const Halt&) {
      // The steps that are left would only repeat the failure.
      due_.clear();
    } catch (const std::logic_error& broken) {
      fail({.line = line_,
            .subject = "the actors' invariants",
            .expected = "they hold",
            .actual = broken.what(),
            .rule = "invariant"});
    }
    for (const auto& [subject, failure] : recorder_.blamed()) fail(failure);
    if (audit_ && audit_->finding()) result_.failures = {*audit_->finding()};
    for (auto& [name, participant] : participants_) {
      recorder_.crash(participant);
      // The expectations that a bad store has failed would only mislead.
      for (const Record::Reported& reported : participant.record.errors) {
        if (reported.error.code() == ErrorCode::store)
          throw Error(ErrorCode::store, reported.error.message());
      }
      result_.records[name] = std::move(participant.record);
    }
    return std::move(result_);
  }

 private:
  std::function<void(const CommitRecord&)> commit_hook(const std::vector<Observer*>& observers) {
    if (!audit_ && std::ranges::none_of(observers, &Observer::wants_commits)) return nullptr;
    return [this](const CommitRecord& commit) {
      if (audit_) audit_->on_commit(commit, simulation_.now());
      for (Observer* observer : recorder_.observers()) observer->on_accepted(commit, simulation_.now());
    };
  }

  void fail(Failure failure) { result_.failures.push_back(std::move(failure)); }

  // The clock.

  void take(const Step& step) {
    // A step that is put off goes on at once, but the wait that it owes comes before any check.
    if (rest_owed_ && step.as<step::Expect>() != nullptr) rest();
    allowance_ += turns_per_step;
    if (step.after) {
      (step.as<step::Expect>() == nullptr ? due_ : due_checks_).emplace(later(*step.after, step), &step);
      // A timer is what makes a transition yield.
      simulation_.after(*step.after, [] {});
      rest_owed_ = rest_owed_ || !step.turns;
      return;
    }
    perform(step);
    if (!step.turns || step.as<step::Advance>() != nullptr) {
      rest();
      return;
    }
    for (std::uint64_t turn = 0; turn < *step.turns && (perform_due(due_) || simulation_.step()); ++turn)
      spend_turn();
  }

  [[nodiscard]] Duration later(Duration delay, const Step& step) const {
    if (std::max(simulation_.now(), horizon_) + delay > longest_replay)
      throw BadFile(step.line, "this takes the clock past 100 years");
    return simulation_.now() + delay;
  }

  bool perform_due(std::multimap<Duration, const Step*>& steps) {
    if (steps.empty() || steps.begin()->first > simulation_.now()) return false;
    const Step& step = *steps.begin()->second;
    steps.erase(steps.begin());
    allowance_ += turns_per_step;
    perform(step);
    return true;
  }

  /// Moves the clock to whatever is next on the way to the horizon.
  bool move_clock() {
    const Duration now = simulation_.now();
    if (now >= horizon_) return false;
    Duration gap = std::min(horizon_ - now, simulation_.next_timer().value_or(Duration::max()));
    for (const auto* steps : {&due_, &due_checks_}) {
      if (!steps->empty()) gap = std::min(gap, steps->begin()->first - now);
    }
    simulation_.spend(gap);
    return true;
  }

  void rest() {
    while (perform_due(due_) || simulation_.step() || perform_due(due_checks_) || move_clock()) spend_turn();
    turns_ = 0;
    allowance_ = 0;
    rest_owed_ = false;
  }

  void audit_stored_events() {
    if (!audit_) return;
    audit_->check_stored_events([this](const Address& stream, const std::string& user) {
      return simulation_.stored_events(stream, user);
    });
  }

  void spend_turn() {
    audit_stored_events();
    if (audit_ && audit_->finding()) throw Halt{};
    const std::uint64_t limit =
        std::min((audit_ ? audited_turns_to_rest : turns_to_rest) + allowance_, most_turns);
    if (++turns_ <= limit && simulation_.now() <= 2 * longest_replay) return;
    fail({.line = line_,
          .subject = "this step",
          .expected = "it comes to rest",
          .actual = fmt::format("still busy after {} actor messages", turns_ - 1),
          .rule = audit_ ? "I6" : ""});
    throw Halt{};
  }

  // Runtimes.

  void start(Participant& who, Start mode) {
    check_errors_accounted(who);
    who.record = {};
    hooks_[who.name] = recorder_.body_hooks(who);
    Options options{.user = who.user, .start = mode, .lanes = scenario_.lanes};
    recorder_.listen(who, options);
    who.runtime = simulation_.start(std::move(options));
    for (Observer* observer : recorder_.observers())
      observer->after_start(who, simulation_, *hooks_[who.name]);
  }

  [[nodiscard]] ScriptedBody edit_of(const Participant& who, const Body& body) const {
    return {.script = body.script, .kind = NodeKind::edit, .cost = {}, .hooks = hooks_.at(who.name)};
  }

  void define(Participant& who, const Definition& definition) {
    who.handles[Roster::key_of(definition)] = install(definition, who.running(), hooks_.at(who.name));
  }

  // Steps.

  void perform(const Step& step) {
    line_ = step.line;
    const auto known = participants_.find(step.on);
    Participant& who = known != participants_.end()
                           ? known->second
                           : participants_
                                 .emplace(step.on, Participant{.name = step.on,
                                                               .user = scenario_.user_of(step.on),
                                                               .roster = Roster(scenario_.nodes)})
                                 .first->second;
    who.roster.apply(step);
    const bool mentions = step.as<step::Advance>() == nullptr && step.as<step::Restart>() == nullptr;
    if (mentions && !hooks_.contains(who.name)) start(who, Start::fresh);
    recorder_.tell(&Observer::on_step, who, step);
    if (const auto* advance = step.as<step::Advance>()) {
      horizon_ = std::max(horizon_, later(advance->duration, step));
      allowance_ += turns_per_step * static_cast<std::uint64_t>(advance->duration / std::chrono::seconds(1));
    }
    try {
      std::visit([&](const auto& action) { act(who, action); }, step.action);
    } catch (const Error& error) {
      if (error.code() == ErrorCode::store) throw;
      throw BadFile(step.line, error.what());
    }
    // A clean stop and an expectation give the actors turns of their own.
    audit_stored_events();
  }

  /// Makes a call whose value may be refused at once. That is an outcome like any other, and no bad file.
  template <class Call>
  void attempt(Participant& who, const std::string& name, const Call& call) {
    try {
      call();
    } catch (const Error& error) {
      recorder_.report(who, Error(error.code(), error.message(),
                                  {.node = name, .address = error.address(), .hint = error.hint()}));
    }
  }

  void act(Participant& who, const step::Write& write) {
    attempt(who, "set", [&] {
      const std::size_t call = audit_ ? audit_->before_call(who, &write) : 0;
      const Future<> outcome =
          write.value ? who.running().set(write.address, *write.value) : who.running().erase(write.address);
      if (audit_) audit_->after_write(who, call, outcome);
    });
  }
  void act(Participant& who, const step::Edit& edit) {
    ScriptedBody body = edit_of(who, *edit.body);
    if (audit_) body.call = audit_->before_call(who, nullptr);
    const auto outcome = who.running().edit(body);
    if (body.call) audit_->after_edit(*body.call, outcome);
  }
  void act(Participant& who, const step::Transition& step) {
    who.record.transitions[step.name].state = TransitionState::pending;
    const Transition started = who.running().transition(step.name, edit_of(who, *step.body), step.options);
    who.record.transitions[step.name].outcome = started;
    who.transitions.emplace(step.name, started);
    if (audit_) audit_->on_start(who, step.name, started);
  }
  static void act(Participant& who, const step::Cancel& cancel) {
    while (const auto started = who.transitions.extract(cancel.name)) started.mapped().cancel();
  }
  static void act(Participant& who, const step::Pull& pull) { who.running().pull(pull.address); }
  void act(Participant& who, const step::Define& step) { define(who, *step.definition); }
  void act(Participant& who, const step::Send& send) {
    attempt(who, send.stream.str(), [&] {
      const Future<Outcome> outcome = who.running().send(send.stream, send.event, {.id = send.id});
      hooks_.at(who.name)->follow(send.stream, outcome);
      if (audit_) audit_->on_send(who, send, outcome);
    });
  }
  void act(Participant& who, const step::Amend& amend) {
    const Address stream = who.stage.full_name(amend.stream);
    const Future<std::size_t> outcome =
        amend.verb == step::Amend::Verb::retry ? who.running().retry(stream) : who.running().discard(stream);
    if (audit_) audit_->on_amend(who, amend, outcome);
  }
  /// The node of a host's that a step names, where the file has defined none.
  [[nodiscard]] Handle& host_node(const Participant& who, const std::string& name) const {
    if (who.host && who.host->nodes.contains(name)) return who.host->nodes.at(name);
    throw BadFile(line_,
                  fmt::format("runtime {} has nothing named {} now, from the file or in the host's 'nodes'",
                              quote(who.name), quote(name)));
  }
  void act(Participant& who, const step::Remove& remove) {
    if (who.roster.removed().empty()) {
      host_node(who, remove.name).cancel();
      who.host->nodes.erase(remove.name);
    }
    for (const Roster::Key& key : who.roster.removed()) who.handles.erase(key);
  }
  static void act(Participant& who, const step::Drive& drive) {
    if (drive.order == step::Drive::Order::hide) who.running().hide(drive.boundary);
    if (drive.order == step::Drive::Order::show) who.running().show(drive.boundary);
    if (drive.order == step::Drive::Order::flush) who.running().flush(drive.boundary);
    if (drive.order == step::Drive::Order::queue) who.running().set_phases(drive.boundary, drive.phases);
  }
  void act(Participant& who, const step::SetGate& gate) {
    if (const Definition* node = who.roster.node(gate.name)) {
      who.handles.at({gate.name, Roster::Family::node}).set_gate(node->gate);
    } else {
      host_node(who, gate.name).set_gate(changed_gate({}, gate));
    }
  }
  static void act(Participant& /*who*/, const step::Advance& /*advance*/) {}
  void act(Participant& who, const step::Network& network) {
    if (network.hold) {
      simulation_.hold(who.running(), network.space, network.traffic);
    } else {
      simulation_.release(who.running(), network.space);
    }
  }
  void act(Participant& who, const step::Reject& reject) {
    simulation_.reject(who.running(), who.stage.full_name(reject.name), reject.rejection, reject.times);
  }
  void act(Participant& who, const step::Disconnect& disconnect) {
    if (disconnect.call) {
      simulation_.fail_store_call(who.running(), *disconnect.call, disconnect.moment);
    } else {
      simulation_.fail_store_commit(who.running(), disconnect.moment);
    }
  }
  void act(Participant& /*who*/, const step::Standby& standby) {
    if (standby.takes_over) {
      simulation_.lose_commits();
    } else {
      simulation_.back_up_store();
    }
  }
  void act(Participant& who, const step::Stop& stop) {
    if (stop.clean) {
      simulation_.release(who.running());
      while (simulation_.step()) spend_turn();
      who.running().shutdown(Duration{});
    }
    recorder_.crash(who);
  }
  void act(Participant& who, const step::Restart& restart) {
    start(who, restart.mode);
    who.stage.reopen(who.running(), hooks_.at(who.name));
    for (const auto& definition : who.roster.definitions()) define(who, *definition);
  }
  static void act(Participant& who, const step::DeclareLabel& label) {
    who.running().declare_label(label.address, label.label);
  }
  void act(Participant& who, const step::OnPieces& step) {
    who.stage.take(step, who.running(), hooks_.at(who.name));
  }
  void act(Participant& who, const step::Expect& expect) {
    result_.checks += expect.checks.size();
    for (Failure& failure : unmet(expect, who, simulation_)) fail(std::move(failure));
    if (std::ranges::find(expect.checks, "consistent", &Check::key) == expect.checks.end()) return;
    while (simulation_.step()) spend_turn();
    audit_->check_consistent(who, simulation_, Audit::Faults::possible);
  }

  // The end.

  /// Stops the faults, and requires rest and agreement.
  void heal_and_audit() {
    const auto take_on = [this](const std::string& runtime, Action action) {
      take({.action = std::move(action), .line = line_, .on = runtime});
    };
    for (auto& [name, who] : participants_) {
      if (!who.runtime && hooks_.contains(name))
        take_on(name, step::Restart{.mode = Start::resume, .changed = {}});
    }
    std::vector<Participant*> running;
    for (auto& [name, who] : participants_) {
      if (who.runtime) running.push_back(&who);
    }
    if (running.empty()) return;
    for (Participant* who : running) {
      for (const std::string& name : audit_->rejected_names())
        simulation_.reject(who->running(), name, {}, 0);
      take_on(who->name, step::Network{.hold = false, .space = {}, .traffic = {}});
      for (const auto& definition : who->roster.definitions()) {
        if (definition->boundary.hidden)
          take_on(who->name, step::Drive{definition->name, step::Drive::Order::show});
      }
    }
    // A delayed event is new work, which needs the time to heal too, and must not come between the checks.
    for (int round = 0; round < most_rounds_of_healing; ++round) {
      take_on(running[0]->name, step::Advance{time_to_heal});
      if (!audit_->falls_due(simulation_.now() - time_to_heal, simulation_.now() + time_to_heal)) break;
    }
    for (Participant* who : running) audit_->check_consistent(*who, simulation_, Audit::Faults::over);
    for (Participant* who : running) audit_->pull_everything(*who);
    take_on(running[0]->name, step::Advance{time_to_heal});
    audit_->check_the_end(running, simulation_);
  }

  void check_errors_accounted(const Participant& who) {
    // An audit judges errors by itself.
    const std::size_t left = who.record.errors.size() - who.record.errors_accounted;
    if (audit_ || left == 0) return;
    const Record::Reported& first = who.record.errors[who.record.errors_accounted];
    fail({.line = first.line,
          .subject = who.name == "a" ? "errors" : "errors on " + who.name,
          .expected = "none, since no later 'errors' expectation accounts for one",
          .actual = first.error.what() + (left > 1 ? fmt::format(", and {} more", left - 1) : "")});
  }

  void check_the_end() {
    for (const auto& [name, who] : participants_) check_errors_accounted(who);
    for (const auto& [time, step] : due_checks_) {
      fail({.line = step->line,
            .subject = "this expectation",
            .expected = "it is checked at " + show(time),
            .actual = "the scenario ended at " + show(simulation_.now())});
    }
  }

  const Scenario& scenario_;
  std::unique_ptr<Audit> audit_;
  Simulation simulation_;
  int line_ = 0;
  Recorder recorder_;
  std::map<std::string, Participant> participants_;
  /// For each runtime that has ever started.
  std::map<std::string, std::shared_ptr<const BodyHooks>> hooks_;
  ReplayResult result_;

  /// Steps that were put off. Checks wait for rest as well as for their time.
  std::multimap<Duration, const Step*> due_, due_checks_;
  /// How far `rest` moves the clock.
  Duration horizon_{};
  bool rest_owed_ = false;
  std::uint64_t turns_ = 0;
  std::uint64_t allowance_ = 0;
};

}  // namespace

ReplayResult replay(const Scenario& scenario, const ReplayOptions& options) {
  return Replay(scenario, options).run();
}

}  // namespace weft::cli
