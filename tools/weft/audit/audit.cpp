#include "audit/audit.hpp"

#include "audit/ledger.hpp"
#include "replay/expectations.hpp"
#include "scenario/wording.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace weft::cli {
namespace {

using model::Evaluation;
using model::Maybe;

bool is_local(const Address& address) { return address.scope() == Address::Scope::local; }

std::string show_result(bool failed, const Maybe& result) { return failed ? "an error" : show_found(result); }

std::string show_addresses(const std::vector<Address>& addresses) {
  std::vector<std::string> texts(addresses.size());
  std::ranges::transform(addresses, texts.begin(), &Address::str);
  return "[" + join(texts) + "]";
}

bool same_sight(const RunLog::Read& left, const RunLog::Read& right) {
  return left.address == right.address && left.access == right.access && left.error == right.error &&
         same(left.value, right.value);
}

/// What the audit knows of a runtime since it started.
struct View {
  std::map<std::string, RunLog> last_runs;
  /// A refused node stays failed until an input changes, which the model does not follow.
  std::set<std::string> refused;
  /// A node that has had a gate may have given a held value to a run that is still its reader's last.
  std::set<std::string> gated;
  /// Gated in effect, and for a handler too: a read gives the last result while the task runs again (T2).
  std::set<std::string> tasks;
  /// Nodes whose reads are no longer those of their last run, since one was left pending.
  std::set<std::string> interrupted;
  /// Boundaries that are known to run nothing now.
  std::set<std::string> sealed;
  bool may_be_offline = false;
  /// With one space ahead of another, a node may have to wait for news of the change that beat it (S3).
  bool spaces_differ = false;
  std::vector<std::pair<std::string, Future<Maybe>>> pulls;
};

class ModelAudit final : public Audit {
 public:
  explicit ModelAudit(const Scenario& scenario) : ledger_(scenario, finding_) {
    for (const Step& step : scenario.steps) {
      if (const auto* define = step.as<step::Define>()) homes_[define->definition->name].insert(step.on);
    }
  }

  [[nodiscard]] const std::optional<Failure>& finding() const override { return finding_.failure(); }
  [[nodiscard]] const std::set<std::string>& rejected_names() const override { return rejected_; }

  void on_commit(const CommitRecord& commit) override { ledger_.on_commit(commit); }
  void on_event(At at, const EventTrace& event) override { ledger_.on_event(at.participant, event); }
  void on_send(const Participant& who, const step::Send& send, const Future<Outcome>& outcome) override {
    ledger_.on_send(who, send, outcome);
  }

  void on_step(At at, const Step& step) override {
    finding_.at_line(step.line);
    ledger_.on_step(at.participant, step);
    View& view = views_[step.on];
    if (step.as<step::Restart>() != nullptr) {
      View before = std::exchange(view, {});
      view.gated = std::move(before.gated);
      view.tasks = std::move(before.tasks);
    }
    if (const auto* drive = step.as<step::Drive>()) view.sealed.erase(drive->boundary);
    if (step.as<step::Disconnect>() != nullptr) view.may_be_offline = true;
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
    for (const RunLog::Read& read : log.reads) wanted_.insert(read.address.document().str());
    View& view = views_[who.name];
    const Definition* definition = who.roster.node(log.node);
    if (definition != nullptr && log.kind == NodeKind::effect) check_not_sealed(who, *definition);
    if (log.abandoned) {
      view.interrupted.insert(log.node);
      return;
    }
    for (const step::Write& write : log.writes) note_write(write);
    if (log.kind == NodeKind::computation && log.result && model::holds_link(*log.result))
      linking_.insert(log.node);
    check_fresh(who, log);
    if (log.kind == NodeKind::handler || log.kind == NodeKind::edit) return;

    if (definition != nullptr && log.kind == NodeKind::computation) ran_.insert(log.node);
    const auto previous = view.last_runs.find(log.node);
    const bool comparable =
        view.interrupted.erase(log.node) == 0 && definition != nullptr && !definition->takes;
    if (comparable && previous != view.last_runs.end()) check_causes(who, previous->second, log);
    const std::string name = log.node;
    view.last_runs.insert_or_assign(name, std::move(log));
  }

  void check_consistent(Participant& who, Simulation& simulation, Faults faults) override {
    View& view = views_[who.name];
    for (const auto& definition : who.roster.definitions()) {
      if (definition->boundary.hidden) view.sealed.insert(definition->name);
    }
    if (faults == Faults::possible && (view.may_be_offline || view.spaces_differ)) return;
    const std::vector<NodeInfo> nodes = answer(simulation, who.running().nodes());
    Evaluation evaluation = evaluation_of(who, replica_of(who, simulation), faults == Faults::possible);
    for (const NodeInfo& node : nodes) {
      if (node.non_settling && faults == Faults::possible) evaluation.obscure(node.name);
    }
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
    const auto waits = [](const auto& delivery) { return delivery.second.state <= EventState::unconfirmed; };
    const bool at_peace =
        faults == Faults::over || (view.gated.empty() && std::ranges::none_of(who.record.deliveries, waits));
    for (const NodeInfo& node : nodes) {
      if (node.kind != NodeKind::computation || !evaluation.computes(node.name) || !whole) continue;
      const std::string subject = node.name + " on " + who.name;
      if (needed.contains(node.name) && !node.live) finding_.report("R11", subject, "live", "dormant");
      if (!needed.contains(node.name) && node.live && at_peace)
        finding_.report("R11", subject, "dormant", "live");
      if (node.live && node.non_settling)
        finding_.report("I6", subject, "it settles, being in no cycle", "it does not");
    }
  }

  void pull_everything(Participant& who) override {
    check_dormancy();
    for (const std::string& space : ledger_.spaces()) who.running().pull(space + ":audit");
    for (const auto& definition : who.roster.definitions()) {
      if (definition->kind != NodeKind::computation) continue;
      wanted_.insert(definition->name);
      views_[who.name].pulls.emplace_back(definition->name, who.running().pull(definition->name));
    }
  }

  void check_the_end(const std::vector<Participant*>& running, Simulation& simulation) override {
    ledger_.check_the_end(running, simulation);
    for (Participant* who : running) {
      // A dormant node's gate closes only once the pull has found it invalid.
      // Another runtime's pull may have changed an output that this one only reads.
      const auto settled = [&, replica = replica_of(*who, simulation)](const Address& document,
                                                                       Maybe& value) {
        return !homes_.contains(document.str()) && replica(document, value);
      };
      Evaluation evaluation = evaluation_of(*who, settled, /*gates_hold=*/true);
      for (const auto& [name, pull] : views_[who->name].pulls) {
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
  void note_write(const step::Write& write) {
    overwritten_.insert(write.address.document().str());
    if (write.value && model::holds_link(*write.value)) {
      linking_.insert(write.address.document().str());
      link_text_ += write.value->dump();
    }
  }

  void note_definition(View& view, const Definition& definition) {
    if (definition.kind <= NodeKind::effect) view.last_runs.erase(definition.name);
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
      if ((stored && model::is_link(*stored)) || (is_local(document) && linking_.contains(document.str())))
        return false;
      const auto [entry, added] = cache.try_emplace(document.str());
      if (added) entry->second = answer(simulation, who.running().held(document));
      value = entry->second;
      return true;
    };
  }

  Evaluation evaluation_of(const Participant& who, Evaluation::Sources sources, bool gates_hold) {
    Evaluation evaluation(std::move(sources), Evaluation::Peeks::unknown);
    const View& view = views_[who.name];
    for (const auto& definition : who.roster.definitions()) {
      if (definition->kind == NodeKind::computation) evaluation.define(*definition);
    }
    for (const auto& [name, log] : view.last_runs) {
      if (!is_modelled(log)) evaluation.obscure(name);
    }
    for (const std::string& name : view.refused) evaluation.obscure(name);
    for (const std::string& name : view.gated) {
      if (gates_hold) evaluation.obscure(name);
    }
    return evaluation;
  }

  /// The model has no scopes, surfaces, clearances or limits to break.
  static bool is_modelled(const RunLog& log) { return !log.error || log.error->code() == ErrorCode::thrown; }

  void check_not_sealed(const Participant& who, const Definition& effect) {
    for (const Definition* boundary : who.roster.boundaries_round(effect)) {
      if (!views_[who.name].sealed.contains(boundary->name)) continue;
      finding_.report(boundary->boundary_kind == BoundaryKind::manual ? "B5" : "B4",
                      effect.name + " on " + who.name, boundary->name + " holds it", "it ran");
    }
  }

  /// Whether an effect's boundaries may be keeping it from its latest inputs.
  static bool may_be_held(const Participant& who, const Definition& effect, Faults faults) {
    return std::ranges::any_of(who.roster.boundaries_round(effect), [faults](const Definition* boundary) {
      const BoundaryKind kind = boundary->boundary_kind;
      return kind == BoundaryKind::manual || kind == BoundaryKind::interval ||
             (kind == BoundaryKind::suspense && faults == Faults::possible);
    });
  }

  /// R2: an output that a run read agrees with the sources that the same run read.
  void check_fresh(const Participant& who, const RunLog& log) {
    if (log.reads.size() < 2) return;
    const auto as_read = [&](const Address& document, Maybe& value) {
      const auto read = std::ranges::find_if(log.reads, [&](const RunLog::Read& made) {
        return made.address == document && made.access <= RunLog::Access::peek && !made.after_write &&
               !made.error;
      });
      if (read != log.reads.end()) value = read->value;
      return read != log.reads.end() && !linking_.contains(document.str());
    };
    // Only a run that has read a node of its own runtime's can tell anything, and setting up is costly.
    const auto is_output = [&](const RunLog::Read& read) {
      return read.access == RunLog::Access::find && !read.after_write &&
             views_[who.name].last_runs.contains(read.address.str());
    };
    if (std::ranges::none_of(log.reads, is_output)) return;
    Evaluation evaluation = evaluation_of(who, as_read, log.kind != NodeKind::handler);
    evaluation.obscure(log.node);
    for (const std::string& task : views_[who.name].tasks) evaluation.obscure(task);
    // The roster is ahead of the runtime while a definition is on its way.
    for (const auto& definition : who.roster.definitions()) {
      if (!views_[who.name].last_runs.contains(definition->name)) evaluation.obscure(definition->name);
    }
    for (const RunLog::Read& read : log.reads) {
      if (!is_output(read) || !evaluation.computes(read.address.str())) continue;
      const Evaluation::Run fresh = evaluation.read(read.address);
      if (!fresh.known || (fresh.failed == read.error.has_value() && same(fresh.result, read.value)))
        continue;
      finding_.report(log.kind == NodeKind::handler ? "I4" : "I9",
                      fmt::format("what {} on {} read from {}", log.node, who.name, read.address.str()),
                      show_result(fresh.failed, fresh.result),
                      show_result(read.error.has_value(), read.value));
    }
  }

  /// I3, I5 and I8: a node runs again only for a change in what it read, and says which.
  void check_causes(const Participant& who, const RunLog& previous, const RunLog& log) {
    const std::string subject = "a run of " + log.node + " on " + who.name;
    // A rejection or a repair (R9) is reason enough, and only a node that stores nothing is safe from both.
    const bool safe_output =
        log.kind == NodeKind::effect || (is_local(log.node) && !overwritten_.contains(log.node));
    const auto is_stored = [](const step::Write& write) { return !is_local(write.address); };
    const bool asked_status = std::ranges::find(previous.reads, RunLog::Access::status,
                                                &RunLog::Read::access) != previous.reads.end();
    if (!safe_output || asked_status || previous.sent || std::ranges::any_of(previous.writes, is_stored))
      return;

    if (log.causes.empty()) finding_.report("I8", subject, "a cause", "none");
    for (const Address& cause : log.causes) {
      if (std::ranges::find(previous.reads, cause, &RunLog::Read::address) != previous.reads.end() ||
          !previous.writes.empty())
        continue;
      finding_.report("I8", subject, "causes that its last run had read", show_addresses(log.causes));
    }
    // A read also wakes for what the script cannot see (V5): a link, a new container, or a key under `len`.
    const auto shows_all = [this](const RunLog::Read& read) {
      return read.access != RunLog::Access::size && !linking_.contains(read.address.document().str()) &&
             (read.value || (read.access == RunLog::Access::find && !read.error &&
                             read.address == read.address.document()));
    };
    if (std::ranges::all_of(previous.reads, shows_all) &&
        std::ranges::equal(previous.reads, log.reads, same_sight) && previous.writes.empty()) {
      finding_.report("I3", subject, "none, since all that it read is the same",
                      "it ran, for " + show_addresses(log.causes));
    }
    // An effect that alone writes a document finds there what it left.
    for (const Address& cause : log.causes) {
      const auto left = std::ranges::find(previous.writes, cause, &step::Write::address);
      const auto found = std::ranges::find(log.reads, cause, &RunLog::Read::address);
      if (previous.error || previous.writes.size() != 1 || left == previous.writes.end() ||
          found == log.reads.end())
        continue;
      if (!found->after_write && same(left->value, found->value))
        finding_.report("I5", subject, "its own write does not wake it", cause.str() + " did");
    }
  }

  /// Evaluates the effects and materializers. Returns whether the model could tell all that they demand.
  bool check_roots(Participant& who, Simulation& simulation, Evaluation& evaluation, Faults faults) {
    const View& view = views_[who.name];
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
      if (!ran || last->second.error.has_value() != run.failed || !same(last->second.result, run.result)) {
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
          linking_.contains(name))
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
                          std::ranges::any_of(linking_, [this](const std::string& document) {
                            return homes_.contains(document);
                          });
      if (!wanted_.contains(name) && !linked)
        finding_.report("I2", name, "it never runs, since nothing reads it", "it ran");
    }
  }

  Finding finding_;
  Ledger ledger_;
  std::map<std::string, View> views_;
  /// The runtimes on which each name is defined at some time.
  std::map<std::string, std::set<std::string>> homes_;
  std::set<std::string> rejected_;
  /// Documents that something has asked for, and top-level computations that have run.
  std::set<std::string> wanted_, ran_;
  /// Documents that have had a write other than a result, and those that have held a link.
  std::set<std::string> overwritten_, linking_;
  /// Every value written with a link in it.
  std::string link_text_;
  std::set<std::string> checked_effects_;
};

}  // namespace

std::unique_ptr<Audit> make_audit(const Scenario& scenario) { return std::make_unique<ModelAudit>(scenario); }

}  // namespace weft::cli
