#include "experiment/meter.hpp"

#include <algorithm>

namespace weft::cli {
namespace {

/// What a page can show.
constexpr std::size_t most_drawn = 5000;

Span within(Span span, Span window) {
  return {.from = std::clamp(span.from, window.from, window.to),
          .to = std::clamp(span.to, window.from, window.to)};
}

Work::Fate fate_after(EventState state) {
  if (state == EventState::failed) return Work::Fate::failed;
  return state == EventState::handled ? Work::Fate::confirmed : Work::Fate::cancelled;
}

}  // namespace

void Meter::on_trace(const Trace& trace, Duration now) {
  if (const auto* run = std::get_if<RunTrace>(&trace)) note(*run, now);
  if (const auto* event = std::get_if<EventTrace>(&trace)) note(*event, now);
  if (const auto* transition = std::get_if<TransitionTrace>(&trace)) note(*transition);
  if (const auto* wait = std::get_if<WaitTrace>(&trace)) {
    const auto found = by_delivery_.find(wait->delivery);
    if (found != by_delivery_.end() && work_[found->second].wait) enter(found->second, wait->wait, now);
  }
}

void Meter::end_step(Duration now) {
  account_busy(now, false);
  busy_since_.reset();
  sending_.reset();
  without_sender_.clear();
}

void Meter::note(const RunTrace& run, Duration now) {
  if (measured_.holds(now)) ++runs_;
  const bool in_private = !run.transition.empty();
  sending_ = std::exchange(edit_attempt_, std::nullopt);
  if (in_private) sending_.reset();
  without_sender_.clear();
  if (run.kind == NodeKind::handler) {
    sending_ = attempts_.size();
    unclaimed_[run.node].push_back(attempts_.size());
    attempts_.push_back({run.began});
  }
  // A host's graph may start transitions of its own, which are no flow's.
  const auto version = transitions_.find(run.transition);
  if (in_private && run.kind != NodeKind::edit && version != transitions_.end() &&
      !version->second.ran.insert(run.node).second)
    ++work_[version->second.latest].private_waste;
  account_busy(now, in_private);
}

void Meter::account_busy(Duration now, bool in_private) {
  if (busy_since_.value_or(now) == now) return;
  const Span spent{.from = *std::exchange(busy_since_, now), .to = now};
  const Span counted = within(spent, measured_);
  busy_ += counted.to - counted.from;
  const Span drawn = within(spent, timeline_.window);
  std::vector<TrialTimeline::Busy>& busy = timeline_.busy;
  if (!busy.empty() && busy.back().to == drawn.from && busy.back().in_private == in_private) {
    busy.back().to = drawn.to;
  } else if (drawn.from < drawn.to && busy.size() < most_drawn) {
    busy.push_back({drawn, in_private});
  }
}

void Meter::note(const EventTrace& event, Duration now) {
  const auto known = by_delivery_.find(event.delivery);
  if (known == by_delivery_.end()) {
    const std::size_t work = add({.source = event.stream, .lane = event.lane, .arrived = now});
    by_id_[event.id] = by_delivery_[event.delivery] = work;
    if (sending_) {
      sent_by_[work] = *sending_;
    } else {
      without_sender_.push_back(work);
    }
  } else if (event.state == EventState::waiting) {
    ++work_[known->second].conflicts;
    enter(known->second, Wait::turn, now);
  } else {
    claim_attempt(known->second, event.state);
    if (event.state == EventState::unconfirmed) return;
    end(known->second, fate_after(event.state), now);
    by_delivery_.erase(known);
  }
}

/// A run that commits is followed at once by its event's `unconfirmed`. One that throws, or has nothing to
/// store, is followed by its event's outcome, and those outcomes come in the order of the runs.
void Meter::claim_attempt(std::size_t work, EventState state) {
  if (!work_[work].wait || state == EventState::cancelled) return;
  std::deque<std::size_t>& unclaimed = unclaimed_[work_[work].source];
  if (unclaimed.empty()) return;
  const auto own =
      state == EventState::unconfirmed
          ? unclaimed.end() - 1
          : std::ranges::lower_bound(unclaimed, work_[work].arrived, {},
                                     [&](std::size_t attempt) { return attempts_[attempt].began; });
  if (own == unclaimed.end()) return;
  dispatch(work, *own);
  unclaimed.erase(own);
}

void Meter::note(const TransitionTrace& transition) {
  const auto found = transitions_.find(transition.name);
  if (transition.state == TransitionState::pending || found == transitions_.end()) return;
  Private& version = found->second;
  if (transition.state == TransitionState::published) {
    // A transition sends its events as it is published, just before this trace.
    for (const std::size_t work : std::exchange(without_sender_, {}))
      sent_by_[work] = work_[version.latest].last_attempt;
  } else {
    work_[version.latest].private_waste += static_cast<std::uint32_t>(version.ran.size());
  }
  version.ran.clear();
}

std::size_t Meter::add(Work work) {
  work.since = work.arrived;
  work_.push_back(std::move(work));
  ++open_;
  return work_.size() - 1;
}

std::size_t Meter::add_edit(const std::string& name, Duration arrived) {
  return transitions_[name].latest = add({.source = name, .arrived = arrived});
}

void Meter::on_edit_run(std::size_t work, Duration began, bool transition) {
  // A transition's edit also runs again for urgent writes, which are no conflicts.
  if (work_[work].runs != 0 && !transition) ++work_[work].conflicts;
  edit_attempt_ = attempts_.size();
  attempts_.push_back({began});
  dispatch(work, *edit_attempt_);
}

void Meter::dispatch(std::size_t work, std::size_t attempt) {
  const Duration began = attempts_[attempt].began;
  attempts_[attempt].work = work;
  work_[work].last_attempt = attempt;
  ++work_[work].runs;
  if (!work_[work].dispatched) work_[work].dispatched = began;
  enter(work, std::nullopt, began);
}

void Meter::end(std::size_t work, Work::Fate fate, Duration now) {
  enter(work, std::nullopt, now);
  work_[work].fate = fate;
  work_[work].ended = now;
  --open_;
}

void Meter::add_send(EventId event, const std::string& stream, Duration arrived,
                     std::vector<std::string> keys) {
  const auto found = by_id_.find(event);
  if (found == by_id_.end()) {
    add({.source = stream, .lane = "", .arrived = arrived});
    return;
  }
  sent_by_.erase(found->second);
  work_[found->second].keys = std::move(keys);
  account(found->second, Wait::turn,
          {.from = arrived, .to = std::exchange(work_[found->second].arrived, arrived)});
}

void Meter::stop(Duration now) {
  for (const auto& [work, attempt] : sent_by_) {
    if (attempt < attempts_.size() && attempts_[attempt].work < work)
      work_[work].sender = attempts_[attempt].work;
  }
  for (std::size_t work = 0; work < work_.size(); ++work) {
    if (work_[work].fate == Work::Fate::unfinished) enter(work, std::nullopt, now);
  }
}

void Meter::enter(std::size_t work, std::optional<Wait> wait, Duration now) {
  Work& changed = work_[work];
  now = std::max(now, changed.since);
  account(work, std::exchange(changed.wait, wait), {.from = std::exchange(changed.since, now), .to = now});
}

void Meter::account(std::size_t work, std::optional<Wait> wait, Span span) {
  if (wait) work_[work].parked.at(static_cast<std::size_t>(*wait)) += span.to - span.from;
  const Span drawn = within(span, timeline_.window);
  if (drawn.from < drawn.to && timeline_.stages.size() < most_drawn)
    timeline_.stages.push_back({drawn, work, wait});
}

}  // namespace weft::cli
