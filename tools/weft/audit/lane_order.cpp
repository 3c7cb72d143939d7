#include "audit/lane_order.hpp"

#include "scenario/wording.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace weft::cli {
namespace {

constexpr auto id_of = [](const auto& delivery) { return delivery.second.id; };

}  // namespace

void LaneOrder::on_step(const Participant& who, const Step& step) {
  if (at_rest_ && !step.after) {
    for (auto& [name, life] : lives_) note_rest(life);
  }
  at_rest_ = !step.turns && !step.after;
  Life& life = lives_[who.name];
  if (const auto* network = step.as<step::Network>())
    life.network_held = network->hold || (network->space && life.network_held);
  if (step.as<step::Restart>() != nullptr) {
    life = {};
    for (const auto& definition : who.roster.definitions()) note_registration(who, *definition);
  }
  if (const auto* define = step.as<step::Define>()) note_registration(who, *define->definition);
  if (step.as<step::Disconnect>() != nullptr) life.may_be_offline = true;
  if (const auto* reject = step.as<step::Reject>())
    life.may_back_off = life.may_back_off || reject->rejection == Simulation::Rejection::conflict;
  if (const auto* send = step.as<step::Send>()) {
    if (send->id) life.streams_with_ids.insert(send->stream.str());
    const auto registration = life.registrations.find(send->stream.str());
    if (life.sent.emplace(send->stream.str(), send->event).second && registration != life.registrations.end())
      registration->second.sent_since.insert(send->event);
  }
}

void LaneOrder::note_rest(Life& life) {
  // A handler's registration may still wait behind a call, which in turn waits for an event that has no
  // outcome.
  if (!life.network_held && !life.may_be_offline && !life.may_back_off && life.deliveries.empty())
    life.fetching_since.reset();
  for (auto& [number, delivery] : life.deliveries) {
    if (delivery.joined_from && !delivery.joined_by) delivery.joined_by = ++ticks_;
  }
}

void LaneOrder::note_registration(const Participant& who, const Definition& definition) {
  if (definition.kind != NodeKind::handler) return;
  Life& life = lives_[who.name];
  life.registrations[definition.name] = {.backlog = book_.waiting(definition.name, who.user)};
  if (!life.fetching_since) life.fetching_since = ++ticks_;
}

/// Q2: what a handler finds waiting goes before anything that its host sends afterwards.
void LaneOrder::on_log(const Participant& who, const RunLog& log) {
  Life& life = lives_[who.name];
  const auto found = life.registrations.find(log.node);
  if (!log.event_id || found == life.registrations.end()) return;
  Registration& registration = found->second;
  const std::set<EventId> waiting = book_.waiting(log.node, who.user);
  std::erase_if(registration.backlog,
                [&](const EventId& id) { return id == *log.event_id || !waiting.contains(id); });
  const Json payload = log.event.value_or(nullptr);
  if (registration.backlog.empty() || life.may_be_offline || book_.stored(*log.event_id) ||
      !registration.sent_since.contains(payload))
    return;
  finding_.report("Q2", fmt::format("the event {} {} on {}", log.node, show(payload), who.name),
                  "it runs after those that were stored when its handler registered", "it ran first");
}

void LaneOrder::on_event(const Participant& who, const EventTrace& event) {
  Life& life = lives_[who.name];
  if (!life.deliveries.contains(event.delivery)) add_delivery(life, event);
  life.deliveries.at(event.delivery).waiting = event.state == EventState::waiting;
  if (event.state == EventState::unconfirmed) check_dispatch(who, event.delivery);
  if (!is_outcome(event.state)) return;
  life.deliveries.erase(event.delivery);
  const auto next = std::ranges::find(life.deliveries, event.id, id_of);
  if (next != life.deliveries.end() && !next->second.joined_from) next->second.joined_from = ++ticks_;
}

void LaneOrder::add_delivery(Life& life, const EventTrace& event) {
  Queued made{.stream = event.stream, .id = event.id};
  const bool found = book_.stored(event.id);
  const bool repeated = !found && life.streams_with_ids.contains(event.stream) &&
                        std::ranges::find(life.deliveries, event.id, id_of) != life.deliveries.end();
  if (!repeated) made.joined_from = made.joined_by = ++ticks_;
  // An event that is found in the store goes ahead of the new ones that wait for a fetch.
  if (found && life.fetching_since) made.joined_from = life.fetching_since;
  life.deliveries.emplace(event.delivery, std::move(made));
}

void LaneOrder::check_dispatch(const Participant& who, std::uint64_t delivery) {
  Life& life = lives_[who.name];
  const Queued& event = life.deliveries.at(delivery);
  const std::string name = name_of_delivery(who, event.stream, delivery);
  if (!event.joined_from) {
    finding_.report("Q6", name, "it waits for the earlier delivery of its id", "it ran");
    return;
  }
  for (const auto& [number, earlier] : life.deliveries) {
    const bool same_lane =
        lanes_ == Lanes::global || earlier.stream == event.stream ||
        (lanes_ == Lanes::space && Address(earlier.stream).space() == Address(event.stream).space());
    if (!earlier.waiting || !same_lane || !earlier.joined_by || *earlier.joined_by >= *event.joined_from)
      continue;
    finding_.report("I4", name, "it waits for the earlier events of its lane",
                    fmt::format("it overtook {} #{}", earlier.stream, number));
  }
}

}  // namespace weft::cli
