#include "audit/event_book.hpp"

#include "scenario/wording.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace weft::cli {
namespace {

using State = StoredEvent::State;
using AmendVerb = step::Amend::Verb;

/// How long a running handler may take to find an event (Q2).
constexpr Duration time_to_take = std::chrono::seconds(1);
/// An event must be recovered twice and then tried alone a few times before it is blamed for crashes (Q4).
constexpr std::size_t fewest_crashes_to_blame = 4;

}  // namespace

EventBook::Stream EventBook::stream_of(const Address& stream, const std::string& user) {
  return {stream.str(), stream.scope() == Address::Scope::user ? user : ""};
}

std::string EventBook::describe(const Event& event) {
  if (!event.content) return "an event that " + event.sent_by + " stored";
  return fmt::format("the stored event {} {}", event.content->stream.first, show(event.content->payload));
}

void EventBook::on_step(const Participant& who, const Step& step) {
  if (step.as<step::Restart>() != nullptr) ++restarts_[who.name];
  if (const auto* stop = step.as<step::Stop>()) crashes_ += stop->clean ? 0 : 1;
  if (const auto* reject = step.as<step::Reject>()) rejected_.insert(reject->name);
}

void EventBook::on_amend(const Participant& who, const step::Amend& amend,
                         const Future<std::size_t>& outcome) {
  const Stream stream = stream_of(amend.stream, who.user);
  amendments_.push_back({.stream = stream,
                         .verb = amend.verb,
                         .outcome = outcome,
                         .targets = in_state(stream, State::set_aside)});
}

void EventBook::on_log(const Participant& who, const RunLog& log) {
  if (log.abandoned) return;
  if (log.event_id) {
    Attempts& attempts = attempts_[*log.event_id];
    attempts.content = {.stream = stream_of(log.node, who.user), .payload = log.event.value_or(nullptr)};
    attempts.threw = attempts.threw || log.error;
  }
  if (log.error) return;
  for (const RunLog::Send& send : log.sends) {
    if (send.stream.scope() == Address::Scope::local) continue;
    const Stream& stream = *streams_.insert(stream_of(send.stream, who.user)).first;
    Origins& origins = origins_[{.stream = stream, .payload = send.payload}];
    origins.senders.emplace(who.name, restarts_[who.name]);
    origins.delays.insert(send.after);
    origins.last_send = ++sends_;
    // A new attempt of an edit or a handler replaces the one before, while each run of a node may commit.
    if (origins.first_send == 0 || log.kind > NodeKind::effect) origins.first_send = sends_;
  }
}

void EventBook::on_commit(const CommitRecord& commit, Duration now) {
  if (commit.handled && stored(*commit.handled)) handled_.emplace_back(*commit.handled, now);
  for (const EventId& id : commit.sent) {
    const auto [event, added] =
        events_.try_emplace(id, Event{.number = events_.size(), .sent = now, .sent_by = commit.node});
    if (!added) finding_.report("I11", describe(event->second), "one commit stores it", "a second one did");
    outstanding_.insert(id);
  }
}

void EventBook::look(const Lister& list) {
  if (outstanding_.empty() && handled_.empty() && amendments_.empty()) return;
  std::set<EventId> present;
  for (const Stream& stream : streams_) {
    for (const StoredEvent& row : list(stream.first, stream.second.empty() ? "default" : stream.second)) {
      if (!present.insert(row.id).second)
        finding_.report("Q1", "an event of " + stream.first, "the store holds it once", "it holds it twice");
      check_row(stream, row);
    }
  }
  for (const EventId& id : outstanding_) {
    Event& event = events_.at(id);
    const auto attempts = attempts_.find(id);
    if (!event.content && attempts != attempts_.end()) learn_content(event, attempts->second.content);
  }
  // An event that has been discarded holds up no later one, so these go before the order is checked.
  for (const EventId& id : std::set(outstanding_)) {
    const bool handled = std::ranges::count(handled_, id, &decltype(handled_)::value_type::first) > 0;
    if (!present.contains(id) && !handled) check_gone(id);
  }
  for (const auto& [id, time] : std::exchange(handled_, {})) check_handled(id, time);
  for (const EventId& id : present) {
    if (stored(id) && !outstanding_.contains(id))
      finding_.report("Q1", describe(events_.at(id)), "it is gone, once handled or discarded",
                      "it is stored");
  }
  check_amendments();
}

void EventBook::learn_content(Event& event, const Content& content) {
  const auto origins = origins_.find(content);
  if (origins == origins_.end()) {
    finding_.report("Q1", describe(event), "a stream and a payload that some run sent",
                    content.stream.first + " " + show(content.payload));
    return;
  }
  event.content = content;
  event.origins = origins->second;
}

void EventBook::check_row(const Stream& stream, const StoredEvent& row) {
  if (!stored(row.id)) {
    finding_.report("I10", "a stored event of " + stream.first, "an accepted commit sent it", "none did");
    return;
  }
  Event& event = events_.at(row.id);
  if (!event.content) learn_content(event, {.stream = stream, .payload = row.payload});
  const State before = std::exchange(event.state, row.state);
  if (before == State::set_aside && row.state != State::set_aside && !amending(event, AmendVerb::retry))
    finding_.report("Q3", describe(event), "it stays set aside until a retry", "it waits again");
  if (before != State::set_aside && row.error) check_reason(event, *row.error);
  event.ever_set_aside =
      event.ever_set_aside || row.state == State::set_aside || set_aside_unseen(row.id, AmendVerb::retry);
}

/// Only the handler's own failure sets an event aside. Trouble with the runtime or the store does not.
void EventBook::check_reason(const Event& event, const Error& error) {
  const ErrorCode code = error.code();
  if (code == ErrorCode::no_handler || code == ErrorCode::lane_full || code == ErrorCode::stopped ||
      code == ErrorCode::store)
    finding_.report("Q1", describe(event), "it waits on", std::string("it is set aside: ") + error.what());
  if (code == ErrorCode::crashed && crashes_ < fewest_crashes_to_blame)
    finding_.report("Q4", describe(event), "it is not blamed for so few crashes", "it is set aside");
}

void EventBook::check_gone(const EventId& id) {
  outstanding_.erase(id);
  const Event& event = events_.at(id);
  if (event.state == State::set_aside && amending(event, AmendVerb::discard)) return;
  if (set_aside_unseen(id, AmendVerb::discard)) return;
  finding_.report("Q1", describe(event), "it stays in the store until it is handled or discarded",
                  "it is gone");
}

void EventBook::check_handled(const EventId& id, Duration time) {
  const Event& event = events_.at(id);
  if (outstanding_.erase(id) == 0)
    finding_.report("Q3", describe(event), "it never runs, once discarded", "it was handled");
  if (event.state == State::set_aside && !amending(event, AmendVerb::retry))
    finding_.report("Q3", describe(event), "it runs again only after a retry", "it was handled");
  if (!event.content) return;
  if (const Duration due = event.sent + *event.origins.delays.begin(); time < due)
    finding_.report("Q5", describe(event), "it waits until " + show(due), "it was handled at " + show(time));
  check_order(event);
}

/// The scenario's lanes never split a stream, so the events of one sender and stream share a lane.
void EventBook::check_order(const Event& event) {
  const auto in_line = [](const Event& one) {
    return one.origins.senders.size() == 1 && *one.origins.delays.rbegin() == Duration{};
  };
  if (!in_line(event)) return;
  for (const EventId& id : outstanding_) {
    const Event& earlier = events_.at(id);
    if (earlier.number > event.number || earlier.ever_set_aside || !in_line(earlier) ||
        earlier.origins.senders != event.origins.senders || earlier.content->stream != event.content->stream)
      continue;
    // Commits to different spaces may land out of their order of sending. Either order is then good.
    if (event.origins.first_send < earlier.origins.last_send) continue;
    finding_.report("Q2", describe(event), "it waits for the earlier events of its sender",
                    "it overtook " + show(earlier.content->payload));
  }
}

void EventBook::check_amendments() {
  for (Amendment& amendment : amendments_) {
    std::erase_if(amendment.targets, [this](const EventId& id) {
      return !outstanding_.contains(id) || events_.at(id).state != State::set_aside;
    });
  }
  std::erase_if(amendments_, [this](const Amendment& amendment) {
    if (!amendment.outcome.ready()) return false;
    try {
      const std::size_t count = amendment.outcome.get();
      for (const EventId& id : amendment.targets) {
        finding_.report("Q3", describe(events_.at(id)), "a retry or a discard takes it",
                        fmt::format("the call took {}, and left this one", counted(count, "event")));
      }
    } catch (const Error&) {
      // The caller has been told that the call may have had no effect.
      return true;
    }
    return true;
  });
}

bool EventBook::amending(const Event& event, AmendVerb verb) const {
  return event.content && std::ranges::any_of(amendments_, [&](const Amendment& amendment) {
           return amendment.verb == verb && amendment.stream == event.content->stream;
         });
}

/// One group of commits can set an event aside and then retry or discard it, with no look in between.
bool EventBook::set_aside_unseen(const EventId& id, AmendVerb verb) const {
  const auto attempts = attempts_.find(id);
  return attempts != attempts_.end() && amending(events_.at(id), verb) &&
         (attempts->second.threw || rejected_.contains(attempts->second.content.stream.first));
}

std::set<EventId> EventBook::in_state(const Stream& stream, State state) const {
  std::set<EventId> found;
  for (const EventId& id : outstanding_) {
    const Event& event = events_.at(id);
    if (event.state == state && event.content && event.content->stream == stream) found.insert(id);
  }
  return found;
}

std::set<EventId> EventBook::waiting(const Address& stream, const std::string& user) const {
  return in_state(stream_of(stream, user), State::waiting);
}

bool EventBook::falls_due(Duration from, Duration to) const {
  return std::ranges::any_of(events_, [&](const auto& entry) {
    return std::ranges::any_of(entry.second.origins.delays, [&, sent = entry.second.sent](Duration delay) {
      return delay > Duration{} && delay > from - sent && delay <= to - sent;
    });
  });
}

void EventBook::check_the_end(const std::vector<Participant*>& running, Duration now) {
  for (const Amendment& amendment : amendments_)
    finding_.report("Q3", "a retry or a discard of " + amendment.stream.first, "an answer", "none came");
  for (const EventId& id : outstanding_) {
    const Event& event = events_.at(id);
    if (!event.content || event.state == State::set_aside ||
        *event.origins.delays.rbegin() > now - event.sent - time_to_take)
      continue;
    const Stream& stream = event.content->stream;
    for (const Participant* who : running) {
      if (stream_of(stream.first, who->user) == stream &&
          who->handles.contains({stream.first, Roster::Family::handler}))
        finding_.report("Q2", describe(event), who->name + " takes it, having its handler", "it still waits");
    }
  }
}

}  // namespace weft::cli
