#include "audit/audit.hpp"

#include "audit/call_book.hpp"
#include "audit/history.hpp"
#include "audit/lane_order.hpp"
#include "audit/ledger.hpp"
#include "audit/privacy.hpp"
#include "replay/expectations.hpp"
#include "scenario/wording.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace weft::cli {
namespace {

using model::Evaluation;
using model::Maybe;

class ModelAudit final : public Audit {
 public:
  explicit ModelAudit(const Scenario& scenario)
      : ledger_(scenario, timeline_, finding_),
        calls_(scenario.lanes, timeline_, endings_, finding_),
        lane_order_(scenario.lanes, book_, finding_) {
    for (const Step& step : scenario.steps) {
      if (const auto* define = step.as<step::Define>()) homes_[define->definition->name].insert(step.on);
    }
  }

  [[nodiscard]] const std::optional<Failure>& finding() const override { return finding_.failure(); }
  [[nodiscard]] const std::set<std::string>& rejected_names() const override { return rejected_; }
  [[nodiscard]] bool falls_due(Duration from, Duration to) const override {
    return book_.falls_due(from, to);
  }

  void before_start(const Participant& who, Options& options) override {
    options.on_trace = [this, &who, next = std::move(options.on_trace)](const Trace& trace) {
      if (const auto* wait = std::get_if<WaitTrace>(&trace))
        calls_.on_wait(who, history_.views[who.name], *wait);
      if (next) next(trace);
    };
  }
  std::size_t before_call(Participant& who, const step::Write* write) override {
    return calls_.before_call(who, write);
  }
  void after_write(Participant& who, std::size_t call, const Future<>& outcome) override {
    calls_.after_write(who, call, outcome);
  }
  void after_edit(std::size_t call, const Future<Maybe>& outcome) override {
    calls_.after_edit(call, outcome);
  }
  void on_commit(const CommitRecord& commit, Duration now) override {
    calls_.on_commit(commit);
    ledger_.on_commit(commit);
    book_.on_commit(commit, now);
    privacy_.on_commit(commit);
  }
  void check_stored_events(const EventBook::Lister& list) override { book_.look(list); }
  void on_amend(const Participant& who, const step::Amend& amend,
                const Future<std::size_t>& outcome) override {
    book_.on_amend(who, amend, outcome);
  }
  void on_start(const Participant& who, const std::string& name, const Transition& transition) override {
    privacy_.on_start(who, name, transition);
  }
  void on_error(At at, const Error& error) override {
    privacy_.on_error(at.participant, error.node(), error);
  }
  void on_transition(At at, const TransitionTrace& transition) override {
    privacy_.on_transition(at.participant, transition);
  }
  void on_event(At at, const EventTrace& event) override {
    ledger_.on_event(at.participant, event);
    calls_.on_event(at.participant, event);
    endings_.on_event(at.participant, event);
    lane_order_.on_event(at.participant, event);
  }
  void on_send(const Participant& who, const step::Send& send, const Future<Outcome>& outcome) override {
    ledger_.on_send(who, send, outcome);
    calls_.on_send(who, send, outcome);
  }

  void on_step(At at, const Step& step) override {
    finding_.at_line(step.line);
    ledger_.on_step(at.participant, step);
    book_.on_step(at.participant, step);
    lane_order_.on_step(at.participant, step);
    privacy_.on_step(step);
    View& view = history_.views[step.on];
    if (step.as<step::Restart>() != nullptr) {
      View before = std::exchange(view, {});
      view.gated = std::move(before.gated);
      view.tasks = std::move(before.tasks);
      calls_.on_restart(at.participant);
      endings_.on_restart(at.participant);
    }
    if (const auto* remove = step.as<step::Remove>()) {
      const std::set<std::string>& documents = documents_of_[remove->name];
      view.removed.insert(documents.begin(), documents.end());
    }
    if (const auto* drive = step.as<step::Drive>()) view.sealed.erase(drive->boundary);
    if (step.as<step::Disconnect>() != nullptr) {
      view.may_be_offline = true;
      calls_.on_disconnect(at.participant);
    }
    if (const auto* network = step.as<step::Network>()) {
      view.spaces_differ = network->space || (network->hold && view.spaces_differ);
    }
    if (const auto* write = step.as<step::Write>()) note_write(*write);
    if (const auto* pull = step.as<step::Pull>()) wanted_.insert(pull->address.document().str());
    if (const auto* gate = step.as<step::SetGate>()) view.gated.insert(gate->name);
    if (const auto* define = step.as<step::Define>()) note_definition(view, *define->definition);
    if (const auto* reject = step.as<step::Reject>()) {
      rejected_.insert(reject->name);
      if (reject->rejection == Simulation::Rejection::refusal) view.refused.insert(reject->name);
    }
  }

  void on_log(const Participant& who, RunLog log) override {
    ledger_.on_log(who, log);
    if (log.kind == NodeKind::handler || log.kind == NodeKind::edit) note_attempt(who, log);
    history_.views[who.name].arriving.erase(log.node);
    book_.on_log(who, log);
    lane_order_.on_log(who, log);
    for (const RunLog::Read& read : log.reads) wanted_.insert(read.address.document().str());
    if (!log.abandoned) {
      for (const step::Write& write : log.writes) note_write(write);
      if (log.kind == NodeKind::computation && log.result && model::holds_link(*log.result))
        history_.linking.insert(log.node);
      if (log.kind == NodeKind::computation && who.roster.node(log.node) != nullptr) ran_.insert(log.node);
      privacy_.on_log(who, log);
    }
    check_run(history_, finding_, who, std::move(log));
  }

  void check_consistent(Participant& who, Simulation& simulation, Faults faults) override {
    if (faults == Faults::possible && !has_taken_its_calls(who, simulation)) return;
    View& view = history_.views[who.name];
    for (const auto& definition : who.roster.definitions()) {
      if (definition->boundary.hidden) view.sealed.insert(definition->name);
    }
    if (faults == Faults::possible && (view.may_be_offline || view.spaces_differ)) return;
    const std::vector<NodeInfo> nodes = answer(simulation, who.running().nodes());
    Evaluation evaluation =
        history_.evaluation_of(who, replica_of(who, simulation), faults == Faults::possible);
    for (const NodeInfo& node : nodes) {
      if (node.non_settling && faults == Faults::possible) evaluation.obscure(node.name);
    }
    for (const auto& [name, latest] : who.record.transitions)
      evaluation.declare_transition(name, who.record.pending_transitions.contains(name));
    bool whole = check_roots(who, simulation, evaluation, faults);
    std::set<std::string> needed;
    for (const auto& [name, run] : evaluation.derived()) {
      needed.insert(name);
      whole = whole && run.known;
      if (run.known && !run.failed) check_output(who, simulation, name, run);
    }
    for (const NodeInfo& node : nodes) {
      if (node.kind == NodeKind::effect && !checked_effects_.contains(node.name)) whole = false;
    }
    const auto waits = [](const auto& delivery) { return !is_outcome(delivery.second.state); };
    const bool at_peace =
        faults == Faults::over || (view.gated.empty() && who.record.pending_transitions.empty() &&
                                   std::ranges::none_of(who.record.deliveries, waits));
    for (const NodeInfo& node : nodes) {
      if (node.kind != NodeKind::computation || !evaluation.computes(node.name) || !whole) continue;
      const std::string subject = node.name + " on " + who.name;
      if (needed.contains(node.name) && !node.live) finding_.report("R11", subject, "live", "dormant");
      if (!needed.contains(node.name) && node.live && at_peace)
        finding_.report("R11", subject, "dormant", "live");
      if (node.live && node.non_settling && !in_gated_loop(history_, node.name))
        finding_.report("I6", subject, "it settles, being in no cycle", "it does not");
    }
  }

  void pull_everything(Participant& who) override {
    check_dormancy();
    for (const std::string& space : ledger_.spaces()) who.running().pull(space + ":audit");
    for (const auto& definition : who.roster.definitions()) {
      if (definition->kind != NodeKind::computation) continue;
      wanted_.insert(definition->name);
      history_.views[who.name].pulls.emplace_back(definition->name, who.running().pull(definition->name));
    }
  }

  void check_the_end(const std::vector<Participant*>& running, Simulation& simulation) override {
    privacy_.check_the_end();
    book_.check_the_end(running, simulation.now());
    ledger_.check_the_end(running, simulation);
    calls_.check_the_end();
    for (Participant* who : running) {
      // A dormant node's gate closes only once the pull has found it invalid.
      // Another runtime's pull may have changed an output that this one only reads.
      const auto settled = [&, replica = replica_of(*who, simulation)](const Address& document,
                                                                       Maybe& value) {
        return !homes_.contains(document.str()) && replica(document, value);
      };
      Evaluation evaluation = history_.evaluation_of(*who, settled, /*gates_hold=*/true);
      for (const auto& [name, pull] : history_.views[who->name].pulls) {
        const Evaluation::Run expected = evaluation.read(name);
        if (!expected.known) continue;
        std::string actual = "no answer";
        try {
          if (pull.ready() && same(pull.get(), expected.result) && !expected.failed) continue;
          if (pull.ready()) actual = show_found(pull.get());
        } catch (const Error& error) {
          if (expected.failed) continue;
          actual = error.what();
        }
        finding_.report("I7", "a last pull of " + name + " on " + who->name,
                        show_result(expected.failed, expected.result), actual);
      }
    }
  }

 private:
  void note_attempt(const Participant& who, const RunLog& log) {
    const View& view = history_.views[who.name];
    const auto attempt = std::make_shared<const Attempt>(who, view, log);
    calls_.on_attempt(view, attempt);
    if (log.abandoned) return;
    endings_.on_attempt(who, attempt);
    ledger_.on_attempt(attempt);
  }

  void note_write(const step::Write& write) {
    history_.overwritten.insert(write.address.document().str());
    if (write.value && model::holds_link(*write.value)) {
      history_.linking.insert(write.address.document().str());
      link_text_ += write.value->dump();
    }
  }

  void note_definition(View& view, const Definition& definition) {
    if (definition.kind <= NodeKind::effect) view.last_runs.erase(definition.name);
    if (definition.kind == NodeKind::computation) {
      view.arriving.insert(definition.name);
      documents_of_[definition.name].insert(definition.name);
      for (const auto* surface : {&definition.compute.writes, &definition.compute.envelope}) {
        for (const Address& address : *surface)
          documents_of_[definition.name].insert(address.document().str());
      }
    }
    if (definition.takes) view.tasks.insert(definition.name);
    if (definition.kind == NodeKind::boundary) view.sealed.erase(definition.name);
    if (definition.boundary.hidden || definition.boundary_kind == BoundaryKind::manual)
      view.sealed.insert(definition.name);
    // A slow effect gains a gate by itself (G2).
    if (definition.takes || definition.gate != Gate{} || definition.cost >= std::chrono::milliseconds(50))
      view.gated.insert(definition.name);
    for (const Address& address : definition.handler.reads) wanted_.insert(address.document().str());
    if (!definition.compute.envelope.empty() || !definition.compute.writes.empty())
      wanted_.insert(definition.name);
  }

  /// Reads sources from the replica. `held` follows a link at a document's root, which would hide a demand.
  Evaluation::Sources replica_of(Participant& who, Simulation& simulation) const {
    return [this, &who, &simulation, cache = std::map<std::string, Maybe>()](const Address& document,
                                                                             Maybe& value) mutable {
      const Maybe stored = ledger_.document(document, who.user);
      if ((stored && model::is_link(*stored)) ||
          (is_local(document) && history_.linking.contains(document.str())))
        return false;
      const auto [entry, added] = cache.try_emplace(document.str());
      if (added) entry->second = answer(simulation, who.running().held(document));
      value = entry->second;
      return true;
    };
  }

  /// Calls may wait for a held network, or for a retry (H3). A pull needs neither, but takes its turn.
  static bool has_taken_its_calls(Participant& who, Simulation& simulation) {
    const Future<Maybe> probe = who.running().pull("audit@local");
    while (simulation.step()) {
    }
    return probe.ready();
  }

  /// Whether an effect's boundaries may be keeping it from its latest inputs.
  static bool may_be_held(const Participant& who, const Definition& effect, Faults faults) {
    return std::ranges::any_of(who.roster.boundaries_round(effect), [faults](const Definition* boundary) {
      const BoundaryKind kind = boundary->boundary_kind;
      return kind == BoundaryKind::manual || kind == BoundaryKind::interval ||
             boundary->boundary.phases != Phases{} ||
             (kind == BoundaryKind::suspense && faults == Faults::possible);
    });
  }

  /// Evaluates the effects and materializers. Returns whether the model could tell all that they demand.
  bool check_roots(Participant& who, Simulation& simulation, Evaluation& evaluation, Faults faults) {
    const View& view = history_.views[who.name];
    std::vector<std::pair<std::string, Script>> effects;
    checked_effects_.clear();
    for (const auto& definition : who.roster.definitions()) {
      if (!definition->compute.envelope.empty()) evaluation.derive(definition->name);
      if (definition->kind != NodeKind::effect) continue;
      const auto hidden = [](const Definition* boundary) { return boundary->boundary.hidden; };
      if (std::ranges::any_of(who.roster.boundaries_round(*definition), hidden)) {
        // It demands nothing (B4).
        checked_effects_.insert(definition->name);
      } else if (!may_be_held(who, *definition, faults)) {
        effects.emplace_back(definition->name, definition->body->script);
      }
    }
    bool whole = true;
    while (!effects.empty()) {
      const auto [name, script] = std::move(effects.back());
      effects.pop_back();
      const auto last = view.last_runs.find(name);
      const bool held =
          view.refused.contains(name) || (faults == Faults::possible && view.gated.contains(name));
      if (held || (last != view.last_runs.end() && !is_modelled(last->second)) ||
          !checked_effects_.insert(name).second) {
        whole = false;
        continue;
      }
      const Evaluation::Run run = evaluation.run(script);
      const auto children = evaluation.take_child_effects();
      // Its own write does not wake it (I5), so it need not agree with what it wrote.
      const bool own = std::ranges::any_of(
          run.written, [&run](const auto& entry) { return run.read.contains(entry.first); });
      whole = whole && run.known;
      if (!run.known || own) continue;
      effects.insert(effects.end(), children.begin(), children.end());
      const bool ran = last != view.last_runs.end();
      const bool last_is_known = !view.shadowed.contains(name);
      if (last_is_known &&
          (!ran || last->second.error.has_value() != run.failed || !same(last->second.result, run.result))) {
        finding_.report(
            "I1", "what " + name + " on " + who.name + " last saw", show_result(run.failed, run.result),
            ran ? show_result(last->second.error.has_value(), last->second.result) : "it has not run");
      }
      if (faults == Faults::over) check_writes(who, simulation, name, run);
      if (!run.failed) check_acted(who, name, run.result.value_or(nullptr));
    }
    return whole;
  }

  /// B2: a split effect has acted on its pure half's latest result.
  void check_acted(const Participant& who, const std::string& effect, const Json& result) {
    const auto seen = who.record.seen.find(effect);
    const Maybe last = seen == who.record.seen.end() ? std::nullopt : Maybe(seen->second.back());
    if (!same(last, result))
      finding_.report("B2", "the last act of " + effect + " on " + who.name, show(result), show_found(last));
  }

  void check_writes(Participant& who, Simulation& simulation, const std::string& node,
                    const Evaluation::Run& run) {
    for (const auto& [name, value] : run.written) {
      if (homes_[node].size() != 1 || is_local(name) || ledger_.written_by_others(name, node) ||
          history_.linking.contains(name))
        continue;
      const Maybe held = answer(simulation, who.running().held(name));
      if (!same(held, value))
        finding_.report("S3", fmt::format("what {} on {} wrote to {}", node, who.name, name),
                        show_found(value), show_found(held));
    }
  }

  void check_output(Participant& who, Simulation& simulation, const std::string& name,
                    const Evaluation::Run& run) {
    if (run.result && model::is_link(*run.result)) return;
    const Maybe held = answer(simulation, who.running().held(name));
    if (!same(held, run.result))
      finding_.report("I1", "the output of " + name + " on " + who.name, show_found(run.result),
                      show_found(held));
    check_writes(who, simulation, name, run);
  }

  /// I2: nothing has run that nothing ever asked for.
  void check_dormancy() {
    for (const std::string& name : ran_) {
      const bool linked = link_text_.find('"' + Address(name).id()) != std::string::npos ||
                          std::ranges::any_of(history_.linking, [this](const std::string& document) {
                            return homes_.contains(document);
                          });
      if (!wanted_.contains(name) && !linked)
        finding_.report("I2", name, "it never runs, since nothing reads it", "it ran");
    }
  }

  Finding finding_;
  Timeline timeline_;
  Ledger ledger_;
  Endings endings_{timeline_, finding_};
  CallBook calls_;
  EventBook book_{finding_};
  LaneOrder lane_order_;
  Privacy privacy_{finding_};
  History history_;
  /// The runtimes on which each name is defined at some time.
  std::map<std::string, std::set<std::string>> homes_;
  /// What each computation may write.
  std::map<std::string, std::set<std::string>> documents_of_;
  std::set<std::string> rejected_;
  /// Documents that something has asked for, and top-level computations that have run.
  std::set<std::string> wanted_, ran_;
  /// Every value written with a link in it.
  std::string link_text_;
  std::set<std::string> checked_effects_;
};

}  // namespace

std::unique_ptr<Audit> make_audit(const Scenario& scenario) { return std::make_unique<ModelAudit>(scenario); }

}  // namespace weft::cli
