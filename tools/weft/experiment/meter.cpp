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
  if (const auto* run = std::get_if<RunTrace>(&trace)) note(*run);
  if (const auto* event = std::get_if<EventTrace>(&trace)) note(*event, now);
  if (const auto* transition = std::get_if<TransitionTrace>(&trace)) note(*transition);
  if (const auto* wait = std::get_if<WaitTrace>(&trace)) {
    const auto found = by_delivery_.find(wait->delivery);
    if (found != by_delivery_.end() && work_[found->second].wait) enter(found->second, wait->wait, now);
  }
}

void Meter::note(const RunTrace& run) {
  if (measured_.from <= run.ended && run.ended < measured_.to) ++runs_;
  if (run.kind == NodeKind::handler) dispatch(attempted_, run.began);
  const bool in_private = !run.transition.empty();
  if (in_private && run.kind != NodeKind::edit) {
    Private& version = transitions_.at(run.transition);
    if (!version.ran.insert(run.node).second) ++work_[version.latest].private_waste;
  }
  if (!cost_) return;
  const Span counted = within(*cost_, measured_);
  busy_ += counted.to - counted.from;
  const Span drawn = within(*std::exchange(cost_, std::nullopt), timeline_.window);
  std::vector<Timeline::Busy>& busy = timeline_.busy;
  if (!busy.empty() && busy.back().to == drawn.from && busy.back().in_private == in_private) {
    busy.back().to = drawn.to;
  } else if (drawn.from < drawn.to && busy.size() < most_drawn) {
    busy.push_back({drawn, in_private});
  }
}

void Meter::note(const EventTrace& event, Duration now) {
  const auto known = by_delivery_.find(event.delivery);
  if (known == by_delivery_.end()) {
    by_id_[event.id] = by_delivery_[event.delivery] =
        add({.source = event.stream, .lane = event.lane, .arrived = now});
  } else if (event.state == EventState::waiting) {
    ++work_[known->second].conflicts;
    enter(known->second, Wait::turn, now);
  } else if (event.state != EventState::unconfirmed) {
    end(known->second, fate_after(event.state), now);
    by_delivery_.erase(known);
  }
}

void Meter::note(const TransitionTrace& transition) {
  if (transition.state == TransitionState::pending) return;
  Private& version = transitions_.at(transition.name);
  if (transition.state != TransitionState::published)
    work_[version.latest].private_waste += static_cast<std::uint32_t>(version.ran.size());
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
  dispatch(work, began);
}

void Meter::dispatch(std::size_t work, Duration began) {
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

void Meter::backdate(EventId event, const std::string& stream, Duration arrived) {
  const auto found = by_id_.find(event);
  if (found == by_id_.end()) {
    add({.source = stream, .lane = "", .arrived = arrived});
    return;
  }
  account(found->second, Wait::turn,
          {.from = arrived, .to = std::exchange(work_[found->second].arrived, arrived)});
}

void Meter::stop(Duration now) {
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
