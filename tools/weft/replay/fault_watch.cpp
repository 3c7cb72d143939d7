// No trace says that the store has rejected a commit by order, so that is told from other signs. Either the
// author commits while nothing keeps that from the store. Or a commit of the author's is reverted, or fails,
// or has its event wait again or the events that it sent cancelled, or is accepted, which cannot happen until
// the order is spent.

#include "replay/fault_watch.hpp"

#include "replay/changes.hpp"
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
    if (!network->space)
      lives_.at(step.on).cut_off = network->hold && network->traffic == Simulation::Traffic::all;
  }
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

void FaultWatch::on_event(At at, const EventTrace& event) {
  if (!active_) return;
  used_spaces_.insert(Address(event.stream).space());
  Life& life = lives_.at(at.participant.name);
  if (event.state == EventState::unconfirmed) note_commit(life, without_hash(event.stream));
  const auto& deliveries = at.participant.record.deliveries;
  const auto before = deliveries.find(event.delivery);
  if (before != deliveries.end() && before->second.state == EventState::unconfirmed &&
      (event.state == EventState::waiting || event.state == EventState::failed))
    note_rejection(life, without_hash(event.stream));
  // The trace does not name the sender.
  while (event.state == EventState::cancelled && !life.standing.empty())
    note_rejection(life, life.standing.begin()->first);
}

void FaultWatch::on_error(At at, const Error& error) {
  if (active_ && (error.code() == ErrorCode::refused || error.code() == ErrorCode::conflict))
    note_rejection(lives_.at(at.participant.name), without_hash(error.node()));
}

void FaultWatch::on_accepted(const CommitRecord& commit, Duration /*time*/) {
  for (auto& [runtime, life] : lives_) {
    if (life.user == commit.user) note_rejection(life, without_hash(commit.node));
  }
}

void FaultWatch::note_commit(Life& life, const std::string& name) {
  if (!life.cut_off) note_rejection(life, name);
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
