#include "audit/ledger.hpp"

#include "replay/expectations.hpp"
#include "scenario/wording.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace weft::cli {
namespace {

using model::Maybe;

std::string show_written(const std::map<std::string, Maybe>& written, std::size_t sent) {
  std::vector<std::string> parts;
  parts.reserve(written.size());
  for (const auto& [name, value] : written) parts.push_back(name + " = " + show_found(value));
  return fmt::format("writes {{{}}} and sends {}", join(parts), counted(sent, "event"));
}

/// Those whose writes look like the commit's. Links can hide the likeness, and then any may be the one.
Attempts makers_of(const CommitRecord& commit, const Attempts& attempts) {
  Attempts makers;
  for (const auto& attempt : attempts) {
    if (attempt->may_have_made(commit)) makers.push_back(attempt);
  }
  return makers.empty() ? attempts : makers;
}

}  // namespace

Ledger::Ledger(const Scenario& scenario, Timeline& timeline, Finding& finding)
    : timeline_(timeline), finding_(finding) {
  for (const Step& step : scenario.steps) {
    if (const auto* send = step.as<step::Send>()) host_streams_.insert(send->stream.str());
    if (const auto* define = step.as<step::Define>()) other_names_.insert(define->definition->name);
  }
}

Maybe Ledger::document(const Address& address, const std::string& user) const {
  return timeline_.document(address, user, timeline_.now());
}

bool Ledger::written_by_others(const std::string& document, const std::string& node) const {
  const auto found = writers_.find(document);
  return found != writers_.end() && found->second != std::set{node};
}

std::set<std::string> Ledger::spaces() const {
  std::set<std::string> spaces;
  for (const auto& [key, value] : timeline_.latest()) spaces.insert(Address(key.first).space());
  return spaces;
}

void Ledger::on_step(const Participant& who, const Step& step) {
  const auto* write = step.as<step::Write>();
  if (write != nullptr && write->value) {
    ++sets_by_user_[who.user].issued;
    open_locals_.insert(write->address.document().str());
    if (write->address.scope() != Address::Scope::local) ++sets_since_start_[who.name];
  }
  if (step.as<step::Restart>() != nullptr) {
    // What was under way when it stopped is owed to nobody.
    sets_since_start_[who.name] = 0;
    local_writes_.erase(who.name);
  }
}

void Ledger::on_send(const Participant& who, const step::Send& send, const Future<Outcome>& outcome) {
  sent_.push_back({.runtime = who.name, .send = send, .outcome = outcome});
}

void Ledger::on_log(const Participant& who, const RunLog& log) {
  if (log.abandoned) return;
  for (const auto& [address, value] : log.writes) {
    if (address.scope() != Address::Scope::local || !value) continue;
    if (log.event_id) local_writes_[who.name][address.str()].insert(*log.event_id);
    if (!log.event_id || value->is_structured()) open_locals_.insert(address.document().str());
  }
  // Follow-ups have no caller's id. A cause that turns out to be a duplicate sends them again, for a while.
  if (log.event_id && !events_[*log.event_id].sent_by_commit) check_not_known(who, log);
}

void Ledger::on_attempt(const std::shared_ptr<const Attempt>& attempt) {
  const RunLog& log = attempt->log();
  if (log.error) return;
  (log.event_id ? events_[*log.event_id].attempts
   : log.call   ? edits_
                : transitions_[log.node])
      .push_back(attempt);
}

void Ledger::check_not_known(const Participant& who, const RunLog& log) {
  for (const auto& [number, delivery] : who.record.deliveries) {
    if (delivery.id != log.event_id || delivery.state != EventState::handled) continue;
    finding_.report("Q6", name_of_delivery(who, delivery.stream, number),
                    "its id never runs again on the runtime that handled it", "it ran");
  }
}

void Ledger::on_event(const Participant& who, const EventTrace& event) {
  const std::string name = name_of_delivery(who, event.stream, event.delivery);
  const std::string state(to_string(event.state));
  const auto before = who.record.deliveries.find(event.delivery);
  if (before != who.record.deliveries.end() && is_outcome(before->second.state)) {
    finding_.report("E8", name, "one outcome",
                    fmt::format("{}, then {}", to_string(before->second.state), state));
  }
  Event& known = events_[event.id];
  if ((event.state == EventState::handled || event.state == EventState::duplicate) && !known.has_receipt) {
    finding_.report("S4", name, "the store has accepted a commit that handles it",
                    state + " with no such commit");
  }
  if (event.state == EventState::handled && std::exchange(known.reported_handled, true)) {
    finding_.report("I11", name, "one delivery is handled", "a second one is");
  }
}

void Ledger::check_reads(const CommitRecord& commit) {
  for (const CommitRecord::Read& read : commit.reads) {
    if (read.address.scope() == Address::Scope::local) continue;
    const Maybe current = model::at(document(read.address, commit.user), read.address.path());
    if (read.shallow ? same(model::shape(current), model::shape(read.value)) : same(current, read.value))
      continue;
    finding_.report("S2",
                    fmt::format("what an accepted commit of {} read at {}", commit.node, read.address.str()),
                    show_found(current), show_found(read.value));
  }
}

void Ledger::check_receipt(const CommitRecord& commit, Event& event) {
  const std::string name = "an event of " + commit.node;
  if (std::exchange(event.has_receipt, true))
    finding_.report("I11", name, "one commit handles it", "a second one was accepted");
  if (!event.sent_by_commit && !host_streams_.contains(commit.node)) {
    finding_.report("I10", name, "it is handled only after its origin is accepted",
                    "no accepted commit sent it");
  }
}

/// Urgent writes may have displaced some of its own, or gone inside them (X3), so only whole scalars tell.
void Ledger::check_transition(const CommitRecord& commit, const Attempts& attempts) {
  std::map<std::string, Maybe> scalars;
  for (const auto& [address, value] : commit.writes) {
    scalars.erase(address.document().str());
    if (address == address.document() && value && !value->is_structured()) scalars[address.str()] = value;
  }
  const auto gives_them = [&](const auto& attempt) {
    Attempt::Rerun run = attempt->rerun(timeline_, timeline_.now());
    const auto written = [&](const auto& entry) { return same(run.written[entry.first], entry.second); };
    return !run.known || (run.sent == commit.sent.size() && std::ranges::all_of(scalars, written));
  };
  if (std::ranges::any_of(attempts, gives_them)) return;
  finding_.report("X3", fmt::format("an accepted commit of {}, run again in the store's order", commit.node),
                  "what its edit would now write", show_written(scalars, commit.sent.size()));
}

/// Runs the body again at this point of the store's order. That finds a read which the commit left out.
std::vector<Maybe> Ledger::check_rerun(const CommitRecord& commit, const Attempts& attempts,
                                       const std::map<std::string, Maybe>& written) {
  std::string nearest = "no run of it";
  std::vector<Maybe> results;
  for (const auto& attempt : makers_of(commit, attempts)) {
    Attempt::Rerun run = attempt->rerun(timeline_, timeline_.now());
    if (!run.known) return {};
    const auto within = [&](const auto& some, const auto& others) {
      return std::ranges::all_of(some, [&](const auto& entry) {
        const auto other = others.find(entry.first);
        return same(entry.second, other == others.end() ? document(entry.first, commit.user) : other->second);
      });
    };
    if (!run.failed && run.sent == commit.sent.size() && within(run.written, written) &&
        within(written, run.written)) {
      results.push_back(std::move(run.result));
    }
    nearest = run.failed ? "it throws" : show_written(run.written, run.sent);
  }
  if (!results.empty()) return results;
  finding_.report("S2", fmt::format("an accepted commit of {}, run again in the store's order", commit.node),
                  nearest, show_written(written, commit.sent.size()));
  return {};
}

void Ledger::on_commit(const CommitRecord& commit) {
  check_reads(commit);
  std::map<std::string, Maybe> written;
  for (const CommitRecord::Write& write : commit.writes) {
    const std::string name = write.address.document().str();
    Maybe& value = written.try_emplace(name, document(write.address, commit.user)).first->second;
    if (write.address.scope() == Address::Scope::local ||
        !model::write(value, write.address.path(), write.value)) {
      finding_.report("S2", fmt::format("a write of {} to {}", commit.node, write.address.str()),
                      "the store refuses it", "it was accepted");
    }
    writers_[name].insert(commit.node);
  }
  if (commit.handled) {
    Event& event = events_[*commit.handled];
    check_receipt(commit, event);
    event.results = check_rerun(commit, event.attempts, written);
  } else if (const auto named = transitions_.find(commit.node); named != transitions_.end()) {
    // Its commit can be told by name only if nothing else bears that.
    if (!other_names_.contains(commit.node)) check_transition(commit, named->second);
  } else if (commit.node == "edit") {
    check_rerun(commit, edits_, written);
  } else if (commit.node == "set") {
    Sets& sets = sets_by_user_[commit.user];
    if (++sets.committed > sets.issued)
      finding_.report("S4", "the sets of " + commit.user, "each is applied once", "one was applied twice");
  }
  for (const EventId& id : commit.sent) events_[id].sent_by_commit = true;
  timeline_.add(commit.user, std::move(written));
}

void Ledger::check_documents(const std::vector<Participant*>& running, Simulation& simulation) {
  for (const auto& [key, value] : timeline_.latest()) {
    const auto& [name, user] = key;
    const Maybe stored = simulation.stored(name, user.empty() ? "default" : user);
    if (!same(stored, value))
      finding_.report("S1", name + " in the store", show_found(value), show_found(stored));
    if (value && model::is_link(*value)) continue;
    for (Participant* who : running) {
      if (!user.empty() && user != who->user) continue;
      // A runtime shows its own result there, whatever the store has (H8). Its pulls are checked instead.
      const Definition* node = who->roster.node(name);
      if (node != nullptr && node->kind == NodeKind::computation) continue;
      const Maybe held = answer(simulation, who->running().held(name));
      if (!same(held, value))
        finding_.report("S1", name + " in the replica of " + who->name, show_found(value), show_found(held));
    }
  }
}

/// The store never sees a write to an `@local` document, yet it stands or falls with its commit (V4).
void Ledger::check_local_writes(Participant& who, Simulation& simulation) {
  std::set<EventId> handled;
  for (const auto& [number, delivery] : who.record.deliveries) {
    if (delivery.state == EventState::handled) handled.insert(delivery.id);
  }
  for (const auto& [address, events] : local_writes_[who.name]) {
    if (open_locals_.contains(Address(address).document().str())) continue;
    if (std::ranges::any_of(events, [&handled](const EventId& id) { return handled.contains(id); })) continue;
    const Maybe held = answer(simulation, who.running().held(address));
    if (held && !held->is_structured())
      finding_.report("V4", "the local write to " + address + " on " + who.name,
                      "it goes with its failed attempt", show_found(held));
  }
}

void Ledger::check_reuse(const Sent& refused, const std::string& name) {
  const auto differs = [&send = refused.send](const Sent& other) {
    return other.send.stream == send.stream && other.send.id == send.id &&
           !same(other.send.event, send.event);
  };
  if (std::ranges::none_of(sent_, differs))
    finding_.report("Q6", name, "its id is good, having only one payload", "it failed as reused");
}

void Ledger::check_outcomes() {
  std::map<std::pair<std::string, std::string>, EventId> ids;
  std::map<EventId, const Sent*> firsts;
  for (const Sent& sent : sent_) {
    const std::string name = fmt::format("an event sent to {} on {}", sent.send.stream.str(), sent.runtime);
    if (!sent.outcome.ready()) {
      finding_.report("E8", name, "an outcome", "its sender still waits");
      continue;
    }
    const Outcome outcome = sent.outcome.get();
    if (outcome.error && outcome.error->code() == ErrorCode::id_reused) check_reuse(sent, name);
    if (outcome.state != EventState::handled && outcome.state != EventState::duplicate) continue;
    const Event& event = events_[outcome.id];
    if (!event.has_receipt)
      finding_.report("S4", name, "a receipt", "its sender was told of one that is not there");
    const auto given = [&outcome](const Maybe& result) { return same(result, outcome.result); };
    if (!event.results.empty() && std::ranges::none_of(event.results, given)) {
      finding_.report("E4", "the result of " + name, show_found(event.results.back()),
                      show_found(outcome.result));
    }
    if (sent.send.id &&
        ids.try_emplace({sent.send.stream.str(), *sent.send.id}, outcome.id).first->second != outcome.id) {
      finding_.report("E4", name, "one caller's id is one event", "it was two");
    }
    const Sent* first = firsts.try_emplace(outcome.id, &sent).first->second;
    if (first != &sent &&
        (!sent.send.id || first->send.id != sent.send.id || first->send.stream != sent.send.stream)) {
      finding_.report("E4", name, "an id of its own", "it was taken for another event");
    }
    if (!same(first->send.event, sent.send.event))
      finding_.report("Q6", name, "it fails, since its id has another payload",
                      std::string(to_string(outcome.state)));
  }
}

void Ledger::check_nothing_lost(const std::vector<Participant*>& running) {
  std::map<std::string, std::int64_t> owed;
  for (const Participant* who : running) {
    for (const auto& [number, delivery] : who->record.deliveries) {
      if (is_outcome(delivery.state)) continue;
      finding_.report("E8", name_of_delivery(*who, delivery.stream, number), "an outcome",
                      std::string(to_string(delivery.state)));
    }
    owed[who->user] += static_cast<std::int64_t>(sets_since_start_[who->name]) -
                       std::ranges::count_if(who->record.errors,
                                             [](const auto& failed) { return failed.error.node() == "set"; });
  }
  for (const auto& [user, least] : owed) {
    if (std::cmp_less(sets_by_user_[user].committed, least)) {
      finding_.report("S4", "the sets of " + user, "each is stored or fails", "one was lost");
    }
  }
}

void Ledger::check_the_end(const std::vector<Participant*>& running, Simulation& simulation) {
  check_nothing_lost(running);
  check_outcomes();
  check_documents(running, simulation);
  for (Participant* who : running) check_local_writes(*who, simulation);
}

}  // namespace weft::cli
