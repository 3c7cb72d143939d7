#include "actors/runner/requests/event_intake.hpp"

#include "messages/data/digest.hpp"
#include "messages/data/json_text.hpp"
#include "messages/data/value_json.hpp"

#include <algorithm>

namespace weft::detail {
namespace {

Error too_many(std::size_t limit, const char* what, const char* setting) {
  return {ErrorCode::lane_full,
          std::to_string(limit) + " events are already waiting " + what,
          {.hint = std::string("send more slowly, or raise Limits::") + setting}};
}

}  // namespace

/// An `@user` stream is another stream for each user, and an `@local` one for each runtime.
EventId EventIntake::id_of(const Address& stream, const std::string& callers_id) const {
  Digest digest("event");
  digest.add(stream.str()).add(callers_id);
  if (stream.scope() == Address::Scope::user) digest.add(parts_.settings.options.user);
  if (stream.scope() == Address::Scope::local) digest.add(number(parts_.settings.session));
  return digest.id();
}

/// The keys of events' lanes start with 'e', and those of edits' with 'r' or 'w'.
Value EventIntake::lane_of(Request& event) const {
  const Options& options = parts_.settings.options;
  if (options.lane_keys) {
    std::vector<std::string> keys = options.lane_keys(*event.stream, to_json(event.payload));
    std::ranges::sort(keys);
    keys.erase(std::ranges::unique(keys).begin(), keys.end());
    if (keys.size() > max_lane_keys)
      throw Error(ErrorCode::limit, "an event has at most " + std::to_string(max_lane_keys) + " keys");
    event.keys = std::move(keys);
    // One with no key waits for no other.
    return Value::string(
        "e" + (event.keys.empty() ? "#" + std::to_string(number(event.ticket)) : event.keys.front()));
  }
  if (options.lane_key) return Value::string("e" + options.lane_key(*event.stream, to_json(event.payload)));
  if (options.lanes == Lanes::global) return Value::string("e");
  return Value::string("e" + (options.lanes == Lanes::space ? event.space->name : event.title()));
}

void EventIntake::trace_send(const Address& stream, const Value& payload,
                             const std::optional<std::string>& id) const {
  if (parts_.hooks.detailed())
    parts_.hooks.trace(SendTrace{stream, to_text(payload), id, parts_.clock.now()});
}

Request& EventIntake::create(const EventId& id, const Address& stream, const Value& payload,
                             const LabelSet& label) {
  Request& event = parts_.requests.create();
  event.name = Value::string(stream.str());
  event.stream = stream;
  event.space = &parts_.documents.space(stream.space());
  event.id = id;
  event.payload = payload;
  event.label = label;
  try {
    // A payload that was refused is absent.
    if (!payload.absent()) event.lane = lane_of(event);
  } catch (...) {
    refuse(event, error_from(std::current_exception(), event.title()));
  }
  parts_.requests.trace(event, EventState::waiting);
  return event;
}

void EventIntake::add(Send& call) {
  if (!call.error) trace_send(call.stream, call.payload, call.id);
  Request& event = create(call.id ? id_of(call.stream, *call.id) : fresh_id(), call.stream, call.payload, {});
  event.done = std::move(call.done);
  note_from_host(event);
  if (call.error) refuse(event, *call.error);
  if (!event.error && call.id) {
    event.digest = Digest("payload").add(call.payload).str();
    admit_by_id(event);
  } else if (!event.error) {
    admit(event);
  }
  end_refused();
}

void EventIntake::add(const EventId& id, const Sent& sent, const LabelSet& label,
                      std::optional<SpaceCommit> origin, bool from_host) {
  if (from_host) end_start_up();
  PendingCommits& pending = parts_.pending;
  const DocumentName name = AddressParts::document(sent.stream);
  const bool delayed = sent.after > Duration::zero();
  StreamState* stream = name.local() ? nullptr : &parts_.streams[name];
  if (stream != nullptr) {
    pending.announce(*stream->space);
    pending.extras().sent.push_back({id, name, stream->space->id, sent.payload, label, sent.after});
    if (delayed) return;
    if (!parts_.streams.keeps(*stream)) return Streams::note_left(*stream, *origin);
  } else if (delayed) {
    auto start = [this, event = Delayed{id, sent, label}, due = later(parts_.clock.now(), sent.after)] {
      delay(event, due);
    };
    if (!origin) return start();
    pending.on_verdict().after_commit.emplace_back(std::move(start));
    return;
  }

  Request& event = create(id, sent.stream, sent.payload, label);
  event.origin = origin;
  if (from_host) note_from_host(event);
  if (origin) {
    pending.on_verdict().follow_ups.push_back(event.ticket);
    pending.extras().is_origin = true;
  }
  if (stream != nullptr) {
    event.stored_in = stream;
    stream->taken.insert(event.ticket);
    pending.extras().sent.back().ticket = event.ticket;
    pending.extras().sent.back().opening = stream->opening;
  }
  if (!event.error) admit(event);
}

void EventIntake::note_from_host(Request& event) {
  end_start_up();
  event.from_host = true;
  last_from_host_ = event.ticket;
}

bool EventIntake::any_untried(Ticket before) {
  if (parts_.requests.empty()) tried_ = last_from_host_;
  for (; tried_ < last_from_host_; tried_ = next(tried_)) {
    const Request* event = parts_.requests.find(next(tried_));
    if (event != nullptr && event->from_host && event->first_commit == CommitId::none && !event->ending &&
        !parts_.requests.lane_parked(event->lane))
      return before == Ticket::none || event->ticket < before;
  }
  return false;
}

void EventIntake::note_handler() {
  // A simulation makes all of a host's calls before it lets the store answer.
  if (!parts_.settings.names_commits)
    start_up_.handler_added(parts_.streams.latest_fetch(), parts_.clock.now());
}

void EventIntake::end_start_up() {
  start_up_.end();
  if (early_.empty()) return;
  for (const Ticket ticket : std::exchange(early_, {})) {
    if (Request* event = parts_.requests.find(ticket)) parts_.requests.queue(*event);
  }
  set_alarm();
}

void EventIntake::delay(Delayed event, Time due) {
  if (const std::size_t limit = parts_.settings.options.limits.lane_capacity; delayed_.size() >= limit) {
    parts_.hooks.report(began_at(too_many(limit, "for later", "lane_capacity"), event.sent.stream.str()));
    return;
  }
  delayed_.emplace(due, std::move(event));
  set_alarm();
}

void EventIntake::add(StoreNews& news) {
  if (news.session) session_ = *news.session;
  if (news.streams.empty() && !news.look_in && !news.turn_ends_in) return;
  const Time now = parts_.clock.now();
  if (!start_up_.active(now)) end_start_up();
  // Streams may share a lane (E2), so their events join it in one order.
  std::multimap<std::int64_t, std::pair<StreamState*, const FoundEvent*>> found;
  for (const StreamNews& about : news.streams) {
    if (StreamState* stream = parts_.streams.hear(about, now)) {
      for (const FoundEvent& event : about.events)
        found.emplace(rank_of(event.row), std::pair(stream, &event));
    }
  }
  for (const auto& [rank, entry] : found) add_found(*entry.first, *entry.second);
  end_refused();
  if (news.look_in) look_at_ = later(now, *news.look_in);
  if (news.turn_ends_in) turn_ends_ = later(now, *news.turn_ends_in);
  set_alarm();
}

void EventIntake::add_found(StreamState& stream, const FoundEvent& found) {
  const EventRow& row = found.row;
  Request& event = create(row.id, AddressParts::join(stream.name), row.payload, row.label);
  event.stored_in = &stream;
  event.place = row.place;
  event.crashes = row.standing.crashes;
  stream.taken.insert(event.ticket);
  if (found.recovered && !event.crashes.calls_for_lone_attempts()) {
    event.recovery = stream.recovered.size();
    stream.recovered.push_back({row.place, event.crashes.recoveries + 1});
  }
  if (event.error) return;
  if (start_up_.holds(stream.last_fetch)) {
    early_.push_back(event.ticket);
  } else {
    parts_.requests.queue(event);
  }
}

void EventIntake::admit_by_id(Request& event) {
  KnownIds& ids = parts_.requests.known_ids();
  const std::size_t limit = parts_.settings.options.limits.waiting_calls;
  if (const KnownIds::Handled* handled = ids.handled(event.id, parts_.clock.now())) {
    parts_.requests.end_as_repeat(event, handled->result, handled->payload);
  } else if (ids.waiting() >= limit) {
    refuse(event, too_many(limit, "for others with their ids", "waiting_calls"));
  } else if (ids.claim(event)) {
    admit(event);
  }
}

void EventIntake::admit(Request& event) {
  // An `@local` event must not wait for a store that may be away, unless that keeps it in order.
  const bool fetching = (parts_.streams.oldest_fetch() != 0 || !early_.empty()) &&
                        event.stream->scope() != Address::Scope::local;
  const std::size_t limit = parts_.settings.options.limits.waiting_calls;
  if (!fetching && newcomers_.empty()) {
    queue(event);
  } else if (newcomers_.size() >= limit && event.stored_in == nullptr) {
    refuse(event, too_many(limit, "for the store", "waiting_calls"));
  } else {
    newcomers_.push_back({event.ticket, parts_.streams.latest_fetch()});
  }
}

void EventIntake::queue(Request& event) {
  const StreamState* stream =
      event.stored_in != nullptr ? nullptr : parts_.streams.find(AddressParts::document(*event.stream));
  if (stream != nullptr && stream->backlog == Backlog::no_room) {
    // It would overtake those that are still in the store.
    refuse(event, too_many(stream->taken.size(), "in its lane, and more in the store", "lane_capacity"));
  } else {
    parts_.requests.queue(event);
  }
}

void EventIntake::refuse(Request& event, const Error& error) {
  event.error = began_at(error, event.title());
  refused_.push_back(event.ticket);
}

void EventIntake::end_refused() {
  if (refused_.empty()) return;
  for (const Ticket ticket : std::exchange(refused_, {})) {
    if (Request* event = parts_.requests.find(ticket)) parts_.requests.fail(*event);
  }
}

void EventIntake::catch_up_in_full() {
  Streams& streams = parts_.streams;
  for (StreamState* stream : streams.take_unwanted()) parts_.requests.give_back(*stream);
  streams.finish_fetches();
  if (!early_.empty() && !start_up_.active(parts_.clock.now())) end_start_up();
  for (; early_.empty() && !newcomers_.empty(); newcomers_.pop_front()) {
    if (streams.oldest_fetch() != 0 && streams.oldest_fetch() <= newcomers_.front().fetch) break;
    if (Request* event = parts_.requests.find(newcomers_.front().ticket)) queue(*event);
  }
  if (const Time now = alarm_ != never ? parts_.clock.now() : Time(); alarm_ <= now) {
    for (Time* time : {&look_at_, &turn_ends_}) {
      if (*time > now) continue;
      *time = never;
      parts_.journal.request.look = true;
    }
    while (!delayed_.empty() && delayed_.begin()->first <= now) {
      const Delayed due = std::move(delayed_.extract(delayed_.begin()).mapped());
      if (Request& event = create(due.id, due.sent.stream, due.sent.payload, due.label); !event.error)
        admit(event);
    }
    set_alarm();
  }
  do {
    end_refused();
    for (const Ticket ticket : parts_.requests.known_ids().take_released())
      admit_by_id(*parts_.requests.find(ticket));
  } while (!refused_.empty() || parts_.requests.known_ids().any_released());
}

void EventIntake::set_alarm() {
  const Time alarm = std::min({look_at_, turn_ends_, delayed_.empty() ? never : delayed_.begin()->first,
                               early_.empty() ? never : start_up_.ends()});
  parts_.journal.set_alarm(Journal::Alarm::events, alarm_ = alarm);
}

}  // namespace weft::detail
