#include "actors/runner/request_table.hpp"

#include "messages/digest.hpp"
#include "messages/value_json.hpp"

#include <weft/outcome.hpp>

#include <algorithm>

namespace weft::detail {
namespace {

using Kind = LaneNote::Kind;

std::string name_of(const Request& request) { return std::string(request.name.as_string()); }

EventState state_after(Ending ending) {
  if (ending == Ending::handled) return EventState::handled;
  if (ending == Ending::duplicate) return EventState::duplicate;
  return ending == Ending::cancelled ? EventState::cancelled : EventState::failed;
}

}  // namespace

Request& RequestTable::create() {
  last_ticket_ = next(last_ticket_);
  Request& request = *(requests_[last_ticket_] = std::make_unique<Request>());
  request.ticket = last_ticket_;
  return request;
}

Request& RequestTable::add(Edit& call) {
  Request& edit = create();
  edit.name = Value::string(call.options.name);
  edit.done = std::move(call.done);
  edit.body = std::move(call.body);
  edit.group = std::move(call.options.group);
  return edit;
}

Request& RequestTable::create_event(const Address& stream, const Value& payload) {
  Request& event = create();
  event.name = Value::string(stream.str());
  event.stream = stream;
  event.space = &workspace_.documents.space(stream.space());
  event.payload = payload;
  return event;
}

/// An `@user` stream is another stream for each user, and an `@local` one for each runtime.
EventId RequestTable::id_of(const Address& stream, const std::string& callers_id) const {
  Digest digest("event");
  digest.add(stream.str()).add(callers_id);
  if (stream.scope() == Address::Scope::user) digest.add(workspace_.settings.options.user);
  if (stream.scope() == Address::Scope::local) digest.add(number(workspace_.settings.session));
  return digest.id();
}

void RequestTable::trace_send(const Address& stream, const Value& payload,
                              const std::optional<std::string>& id) const {
  if (workspace_.hooks.detailed())
    workspace_.hooks.trace(SendTrace{stream, to_json_text(payload), id, workspace_.clock.now()});
}

void RequestTable::add(Send& call) {
  if (!call.error) trace_send(call.stream, call.payload, call.id);
  Request& event = create_event(call.stream, call.payload);
  event.done = std::move(call.done);
  event.may_repeat = call.id.has_value();
  event.id = call.id ? id_of(call.stream, *call.id) : fresh_id();
  if (call.error) event.error = began_at(*call.error, name_of(event));
  queue(event, false);
}

Ticket RequestTable::add(const SentEvent& sent, std::optional<SpaceCommit> origin) {
  Request& event = create_event(AddressParts::join(sent.stream), sent.payload);
  const Ticket ticket = event.ticket;
  event.id = sent.id;
  event.label = sent.label;
  event.origin = origin;
  event.stored = !sent.stream.local();
  if (event.stored) ++stored_[event.id];
  queue(event, origin && origin->space != event.space->id);
  return ticket;
}

void RequestTable::redeliver(const SentEvent& event) {
  if (stored_.contains(event.id)) return;
  if (Request* request = find(add(event, std::nullopt))) request->may_repeat = true;
}

void RequestTable::queue(Request& event, bool behind_origin) {
  try {
    if (!event.error) event.lane = lane_of(event);
  } catch (...) {
    event.error = error_from(std::current_exception(), name_of(event));
  }
  trace(event, EventState::waiting);
  if (!event.error) {
    if (behind_origin) set_wait(event, Wait::origin);
    note(event, behind_origin ? Kind::queued_behind_origin : Kind::queued);
    return;
  }
  // Its origin's commit may still be open, and concluding it can start another.
  unqueued_.push_back(event.ticket);
}

void RequestTable::conclude_unqueued() {
  if (unqueued_.empty()) return;
  for (const Ticket ticket : std::exchange(unqueued_, {})) {
    workspace_.hooks.report(*find(ticket)->error);
    conclude(ticket, Ending::failed);
  }
}

/// The keys of events' lanes start with 'e', and those of edits' with 'r' or 'w'.
Value RequestTable::lane_of(const Request& event) const {
  const Options& options = workspace_.settings.options;
  if (options.lane_key) return Value::string("e" + options.lane_key(*event.stream, to_json(event.payload)));
  if (options.lanes == Lanes::global) return Value::string("e");
  return Value::string("e" + (options.lanes == Lanes::space ? event.space->name : name_of(event)));
}

Request* RequestTable::find(Ticket ticket) const {
  const auto found = requests_.find(ticket);
  return found == requests_.end() ? nullptr : found->second.get();
}

std::vector<const Request*> RequestTable::all() const {
  std::vector<const Request*> found;
  found.reserve(requests_.size());
  for (const auto& [ticket, request] : requests_) found.push_back(request.get());
  std::ranges::sort(found, {}, &Request::ticket);
  return found;
}

void RequestTable::note(const Request& request, Kind kind, Ending ending) {
  if (request.lane.absent()) return;
  workspace_.journal.report.lane_mail.push_back({request.lane, {kind, request.ticket, ending}});
}

void RequestTable::trace(const Request& request, EventState state) const {
  if (!request.stream || !workspace_.hooks.tracing()) return;
  const std::string lane(request.lane.absent() ? "" : request.lane.as_string().substr(1));
  workspace_.hooks.trace(
      EventTrace{name_of(request), request.id, number(request.ticket), state, lane, workspace_.clock.now()});
}

void RequestTable::set_wait(Request& request, Wait wait) const {
  if (std::exchange(request.wait, wait) == wait || !request.stream || !workspace_.hooks.tracing()) return;
  workspace_.hooks.trace(WaitTrace{number(request.ticket), wait, workspace_.clock.now()});
}

void RequestTable::attempted(Request& request, bool holds_lane) {
  request.in_flight = true;
  request.wait = Wait::turn;
  parked_.erase(request.ticket);
  note(request, holds_lane ? Kind::attempted_holding : Kind::attempted);
  trace(request, EventState::unconfirmed);
}

void RequestTable::stall(Request& request, Wait wait) {
  set_wait(request, wait);
  undo_children(request);
  if (request.lane.absent()) return;
  note(request, Kind::parked);
  stalled_.push_back(request.ticket);
}

void RequestTable::park(Request& request, std::vector<Read> reads, Wait wait) {
  set_wait(request, wait);
  if (request.demand == nullptr) request.demand = &workspace_.nodes.add_parked(request.ticket);
  Node& demand = *request.demand;
  demand.reads = std::move(reads);
  demand.reads_changed = true;
  workspace_.nodes.note_new_reads(demand);
  demand.suspect = false;
  Journal& journal = workspace_.journal;
  journal.report.checked.push_back({demand.id, Report::Checked::Result::clean, false, journal.now()});
  if (wait == Wait::cycle) journal.force(demand);
  if (request.lane.absent()) {
    // An edit that waits for a task gets a lane of its own, so that it holds up nothing else.
    request.lane = Value::string("w" + std::to_string(number(request.ticket)));
    note(request, Kind::queued);
  }
  note(request, Kind::parked);
  parked_.insert(request.ticket);
}

void RequestTable::wake(Node& demand) {
  demand.suspect = false;
  Journal& journal = workspace_.journal;
  journal.report.checked.push_back({demand.id, Report::Checked::Result::clean, false, journal.now()});
  if (parked_.erase(demand.details->parked) != 0) wake(*find(demand.details->parked));
}

void RequestTable::wake(Request& request) {
  if (!request.in_flight && !request.ending) set_wait(request, Wait::turn);
  note(request, Kind::woken);
}

void RequestTable::wake_stalled() {
  for (const Ticket ticket : stalled_) {
    if (Request* request = find(ticket)) wake(*request);
  }
  stalled_.clear();
}

void RequestTable::wake_parked() {
  for (const Ticket ticket : std::exchange(parked_, {})) wake(*find(ticket));
}

void RequestTable::conflicted(Request& request, Space& space) {
  request.in_flight = false;
  request.error.reset();
  if (request.lane.absent()) request.lane = Value::string("r" + space.name);
  note(request, Kind::conflicted);
  trace(request, EventState::waiting);
  set_wait(request, Wait::retry);
}

void RequestTable::origin_decided(Ticket ticket, bool accepted) {
  Request* event = find(ticket);
  if (event == nullptr) return;
  if (accepted) {
    if (std::exchange(event->origin, std::nullopt)->space == event->space->id) return;
    set_wait(*event, Wait::turn);
    note(*event, Kind::origin_confirmed);
  } else if (!event->in_flight && !event->ending) {
    // One in flight is left to the store, which rejects it for its origin.
    end(*event, Ending::cancelled);
  }
}

void RequestTable::remove_children_of(const Request& request, CommitId rejected) {
  for (const NodeRef child : request.children) {
    Node* node = workspace_.nodes.find(child);
    if (node != nullptr && node->details->origin.commit == rejected) workspace_.nodes.remove(*node);
  }
}

void RequestTable::release(const std::vector<NodeRef>& children) {
  for (const NodeRef child : children) {
    Node* node = workspace_.nodes.find(child);
    if (node != nullptr && --node->details->sponsors == 0) workspace_.nodes.remove(*node);
  }
}

void RequestTable::end(Request& request, Ending ending) {
  request.ending = true;
  if (ending != Ending::handled) undo_children(request);
  if (ending == Ending::failed) workspace_.hooks.report(*request.error);
  if (request.lane.absent()) {
    conclude(request.ticket, ending);
  } else {
    note(request, Kind::ended, ending);
  }
}

void RequestTable::conclude(Ticket ticket, Ending ending) {
  const auto found = requests_.find(ticket);
  const std::unique_ptr<Request> request = std::move(found->second);
  requests_.erase(found);
  parked_.erase(ticket);
  if (request->demand != nullptr) workspace_.nodes.remove(*request->demand);
  release(request->kept);
  if (ending == Ending::overflowed) {
    const std::size_t capacity = workspace_.settings.options.limits.lane_capacity;
    request->error =
        Error(ErrorCode::lane_full, std::to_string(capacity) + " events are already waiting in its lane",
              {.node = name_of(*request), .hint = "send more slowly, or raise Limits::lane_capacity"});
  } else if (ending == Ending::gave_up) {
    request->error =
        Error(ErrorCode::conflict, "it gave up after 30 seconds of conflicts", {name_of(*request)});
  }
  if (ending >= Ending::overflowed) workspace_.hooks.report(*request->error);
  const EventState state = state_after(ending);
  if (request->stored) {
    if (--stored_[request->id] == 0) stored_.erase(request->id);
    if (state == EventState::failed) record_failure(*request);
  }
  tell_sender(*request, state);
}

/// A failure is an outcome too, so the store must not deliver the event again (S5).
void RequestTable::record_failure(const Request& event) {
  workspace_.pending.open(*event.space, {});
  CommitExtras& extras = workspace_.pending.extras();
  extras.finishes = event.id;
  if (event.origin) extras.after.push_back(*event.origin);
}

void RequestTable::tell_sender(Request& request, EventState state) const {
  trace(request, state);
  if (!request.done) return;
  if (state != EventState::failed) request.error.reset();
  if (!request.stream) {
    workspace_.hooks.finish(*request.done, request.error);
    return;
  }
  Outcome& outcome = static_cast<Result<Outcome>&>(*request.done).value.emplace();
  outcome.state = state;
  outcome.id = request.id;
  outcome.error = request.error;
  if (state <= EventState::duplicate && !request.result.absent()) outcome.result = to_json(request.result);
  workspace_.hooks.finish(*request.done);
}

void RequestTable::stop() {
  std::vector<std::unique_ptr<Request>> all;
  for (auto& [ticket, request] : requests_) all.push_back(std::move(request));
  requests_.clear();
  parked_.clear();
  std::ranges::sort(all, {}, [](const auto& request) { return request->ticket; });
  for (const std::unique_ptr<Request>& request : all) {
    request->error = stopped_error();
    if (request->in_flight) {
      request->error = Error(ErrorCode::stopped, "the runtime shut down before the store answered",
                             {.node = name_of(*request), .hint = "the commit may have landed all the same"});
    }
    tell_sender(*request, EventState::failed);
  }
}

}  // namespace weft::detail
