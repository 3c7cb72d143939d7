#include "audit/history.hpp"

#include "replay/expectations.hpp"
#include "scenario/wording.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace weft::cli {
namespace {

using model::Evaluation;
using model::Maybe;

std::string show_addresses(const std::vector<Address>& addresses) {
  std::vector<std::string> texts(addresses.size());
  std::ranges::transform(addresses, texts.begin(), &Address::str);
  return "[" + join(texts) + "]";
}

bool same_sight(const RunLog::Read& left, const RunLog::Read& right) {
  return left.address == right.address && left.access == right.access && left.error == right.error &&
         same(left.value, right.value);
}

/// Whether the node may be a member of a cycle, and so run again though nothing that it read has changed
/// (W1).
bool has_read_itself(const View& view, const std::string& node) {
  std::set<std::string> met;
  for (std::vector<std::string> unvisited{node}; !unvisited.empty();) {
    const auto found = view.inputs.find(unvisited.back());
    unvisited.pop_back();
    if (found == view.inputs.end()) continue;
    for (const std::string& input : found->second) {
      if (met.insert(input).second) unvisited.push_back(input);
    }
  }
  return met.contains(node);
}

class RunChecks {
 public:
  RunChecks(History& history, Finding& finding) : history_(history), finding_(finding) {}

  void check_not_sealed(const Participant& who, const Definition& effect) {
    for (const Definition* boundary : who.roster.boundaries_round(effect)) {
      if (!history_.views[who.name].sealed.contains(boundary->name)) continue;
      finding_.report(boundary->boundary_kind == BoundaryKind::manual ? "B5" : "B4",
                      effect.name + " on " + who.name, boundary->name + " holds it", "it ran");
    }
  }

  /// R2: an output that a run read agrees with the sources that the same run read.
  void check_fresh(const Participant& who, const RunLog& log) {
    if (log.reads.size() < 2) return;
    // An event or an edit waits for gates and tasks (W4), and once it has written it sees what follows (W3).
    const bool request = log.kind == NodeKind::handler || log.kind == NodeKind::edit;
    const auto as_read = [&](const Address& document, Maybe& value) {
      const auto read = std::ranges::find_if(log.reads, [&](const RunLog::Read& made) {
        return made.address == document && made.access <= RunLog::Access::peek && !made.after_write &&
               !made.error;
      });
      if (read != log.reads.end()) value = read->value;
      return read != log.reads.end() && !history_.linking.contains(document.str());
    };
    // Only a run that has read a node of its own runtime's can tell anything, and setting up is costly.
    const auto is_output = [&](const RunLog::Read& read) {
      return read.access == RunLog::Access::find && !read.after_write && !(request && read.after_any_write) &&
             history_.views[who.name].last_runs.contains(read.address.str());
    };
    if (std::ranges::none_of(log.reads, is_output)) return;
    Evaluation evaluation = history_.evaluation_of(who, as_read, !request);
    evaluation.obscure(log.node);
    for (const std::string& task : history_.views[who.name].tasks) {
      if (!request) evaluation.obscure(task);
    }
    // The roster is ahead of the runtime while a definition is on its way.
    for (const auto& definition : who.roster.definitions()) {
      if (!history_.views[who.name].last_runs.contains(definition->name))
        evaluation.obscure(definition->name);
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
        log.kind == NodeKind::effect || (is_local(log.node) && !history_.overwritten.contains(log.node));
    const auto is_stored = [](const step::Write& write) { return !is_local(write.address); };
    const bool asked_status = std::ranges::find(previous.reads, RunLog::Access::status,
                                                &RunLog::Read::access) != previous.reads.end();
    if (!safe_output || asked_status || !previous.sends.empty() ||
        std::ranges::any_of(previous.writes, is_stored))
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
      return read.access != RunLog::Access::size &&
             !history_.linking.contains(read.address.document().str()) &&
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

 private:
  History& history_;
  Finding& finding_;
};

}  // namespace

std::string show_result(bool failed, const Maybe& result) { return failed ? "an error" : show_found(result); }

Evaluation History::evaluation_of(const Participant& who, Evaluation::Sources sources, bool gates_hold) {
  Evaluation evaluation(std::move(sources), Evaluation::Peeks::unknown);
  const View& view = views[who.name];
  for (const auto& definition : who.roster.definitions()) {
    if (definition->kind == NodeKind::computation) evaluation.define(*definition);
  }
  for (const auto& [name, log] : view.last_runs) {
    if (!is_modelled(log)) evaluation.obscure(name);
  }
  for (const std::string& name : view.refused) evaluation.obscure(name);
  for (const std::string& name : view.gated) {
    if (gates_hold) evaluation.obscure(name);
    evaluation.note_gate(name);
  }
  return evaluation;
}

bool in_gated_loop(const History& history, const std::string& node) {
  return std::ranges::any_of(history.views, [&](const auto& entry) {
    const View& view = entry.second;
    const auto loops = [&](const std::string& gated) { return has_read_itself(view, gated); };
    return has_read_itself(view, node) && std::ranges::any_of(view.gated, loops);
  });
}

void check_run(History& history, Finding& finding, const Participant& who, RunLog log) {
  RunChecks checks(history, finding);
  View& view = history.views[who.name];
  const Definition* definition = who.roster.node(log.node);
  if (definition != nullptr && log.kind == NodeKind::effect) checks.check_not_sealed(who, *definition);
  for (const RunLog::Read& read : log.reads) view.inputs[log.node].insert(read.address.document().str());
  if (log.abandoned) {
    view.interrupted.insert(log.node);
    return;
  }
  checks.check_fresh(who, log);
  if (log.kind == NodeKind::handler || log.kind == NodeKind::edit || tentative(log)) return;
  if (!log.transition.empty()) {
    view.shadowed.insert(log.node);
    return;
  }
  const auto previous = view.last_runs.find(log.node);
  const bool comparable = view.interrupted.erase(log.node) == 0 && !view.shadowed.contains(log.node) &&
                          definition != nullptr && !definition->takes && !has_read_itself(view, log.node);
  if (comparable && previous != view.last_runs.end()) checks.check_causes(who, previous->second, log);
  if (who.record.pending_transitions.empty()) view.shadowed.erase(log.node);
  const std::string name = log.node;
  view.last_runs.insert_or_assign(name, std::move(log));
}

}  // namespace weft::cli
