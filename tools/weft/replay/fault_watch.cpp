// No trace says that the store has rejected a commit by order, so that is told from other signs. Either a
// commit of the author's sets out for the store while the order stands. Or one that was on its way is
// reverted, or fails, or is accepted, which cannot happen until the order is spent. In doubt, an order counts
// as met.

#include "replay/fault_watch.hpp"

#include "replay/changes.hpp"
#include "replay/scripted_body.hpp"
#include "scenario/wording.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace weft::cli {
namespace {

bool is_watched(const Step& step) {
  const auto* network = step.as<step::Network>();
  return step.as<step::Reject>() != nullptr || (network != nullptr && network->hold && network->space);
}

}  // namespace

FaultWatch::FaultWatch(const Scenario& scenario)
    : active_(!scenario.audit && std::ranges::any_of(scenario.steps, is_watched)) {}

void FaultWatch::before_start(const Participant& who, Options& options) {
  if (!active_) return;
  lives_[who.name] = {.user = who.user};
  hear_changes(options, [this, runtime = who.name](const ChangeTrace& change) { note(runtime, change); });
}

void FaultWatch::on_step(At at, const Step& step) {
  if (!active_) return;
  if (const auto* write = step.as<step::Write>()) used_spaces_.insert(write->address.space());
  if (const auto* label = step.as<step::DeclareLabel>()) used_spaces_.insert(label->address.space());
  if (const auto* network = step.as<step::Network>()) {
    if (network->hold && network->space) held_spaces_.try_emplace(*network->space, step.line);
    change_network(lives_.at(step.on), *network);
  }
  if (const auto* stop = step.as<step::Stop>(); stop != nullptr && stop->clean)
    change_network(lives_.at(step.on), {.hold = false, .space = {}, .traffic = {}});
  const auto* reject = step.as<step::Reject>();
  if (reject == nullptr) return;
  Life& life = lives_.at(step.on);
  const std::string name = without_hash(at.participant.stage.full_name(reject->name));
  // A file that withdraws an order knows that it may be left over.
  if (reject->times == 0) return note_rejection(life, name);
  const Order order(step.line, step.on, reject->name);
  orders_.try_emplace(order, false);
  life.standing[name] = order;
}

void FaultWatch::note(const std::string& runtime, const ChangeTrace& change) {
  if (change.address.scope() == Address::Scope::local) return;
  used_spaces_.insert(change.address.space());
  Life& life = lives_.at(runtime);
  std::set<std::string>& writers = life.writers[change.address.document().str()];
  if (change.author != Author::store) {
    note_commit(life, *writers.insert(without_hash(change.name)).first);
  } else if (change.name == "revert") {
    for (const std::string& writer : writers) note_rejection(life, writer);
  }
}

void FaultWatch::on_return(At at, const RunSummary& summary) {
  const auto stores_event = [](const RunSummary::Deed& deed) {
    return deed.verb == RunSummary::Deed::Verb::sent && deed.address.scope() != Address::Scope::local;
  };
  if (active_ && std::ranges::any_of(summary.deeds, stores_event))
    note_commit(lives_.at(at.participant.name), without_hash(summary.node));
}

void FaultWatch::on_run(At at, const RunTrace& run) {
  if (!active_) return;
  Life& life = lives_.at(at.participant.name);
  life.ran.insert(run.node);
  // Even a handler that writes nothing commits a receipt.
  if (run.kind == NodeKind::handler && !run.error) note_commit(life, run.node);
}

void FaultWatch::on_event(At /*at*/, const EventTrace& event) {
  if (active_) used_spaces_.insert(Address(event.stream).space());
}

void FaultWatch::on_error(At at, const Error& error) {
  if (active_ && (error.code() == ErrorCode::refused || error.code() == ErrorCode::conflict))
    note_rejection(lives_.at(at.participant.name), without_hash(error.node()));
}

void FaultWatch::on_accepted(const CommitRecord& commit, Duration /*time*/) {
  // A record names no runtime, and several may have one user.
  const std::string name = without_hash(commit.node);
  for (auto& [runtime, life] : lives_) {
    if (life.user == commit.user && life.ran.contains(name)) note_rejection(life, name);
  }
}

void FaultWatch::note_commit(Life& life, const std::string& name) {
  if (life.holds_some) life.kept_back.insert(name);
  if (!life.holds_all) note_rejection(life, name);
}

void FaultWatch::change_network(Life& life, const step::Network& network) {
  if (network.hold && network.traffic == Simulation::Traffic::all) {
    life.holds_some = true;
    life.holds_all = life.holds_all || !network.space;
    return;
  }
  for (const std::string& name : life.kept_back) note_rejection(life, name);
  life.holds_all = false;
  if (network.space) return;
  life.holds_some = false;
  life.kept_back.clear();
}

void FaultWatch::note_rejection(Life& life, const std::string& name) {
  if (const auto standing = life.standing.extract(name)) orders_[standing.mapped()] = true;
}

std::vector<Failure> FaultWatch::failures() const {
  std::vector<Failure> found;
  for (const auto& [space, line] : held_spaces_) {
    if (used_spaces_.contains(space)) continue;
    found.push_back({.line = line,
                     .subject = "the hold of the space " + quote(space),
                     .expected = "it has something to hold",
                     .actual = "nothing is written or sent in that space" +
                               suggestion(space, {used_spaces_.begin(), used_spaces_.end()})});
  }
  for (const auto& [order, fired] : orders_) {
    if (fired) continue;
    const auto& [line, runtime, name] = order;
    found.push_back(
        {.line = line,
         .subject = "reject " + quote(name) + (runtime == "a" ? "" : " on " + runtime),
         .expected = "the store rejects a commit",
         .actual = fmt::format("it never fired: no commit of {} from runtime {} reached the store "
                               "while it stood",
                               quote(name), quote(runtime))});
  }
  return found;
}

}  // namespace weft::cli
