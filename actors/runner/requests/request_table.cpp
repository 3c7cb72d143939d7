#include "actors/runner/requests/request_table.hpp"

#include "actors/runner/nodes/upstream.hpp"
#include "messages/base/invariant.hpp"
#include "messages/data/value_json.hpp"

#include <weft/outcome.hpp>

#include <algorithm>

namespace weft::detail {
namespace {

using Kind = LaneNote::Kind;

EventState state_after(Ending ending) {
  if (ending == Ending::handled) return EventState::handled;
  if (ending == Ending::duplicate) return EventState::duplicate;
  if (ending == Ending::returned) return EventState::returned;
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
  edit.pull = call.pull;
  return edit;
}

void RequestTable::queue(Request& event) {
  const bool behind_origin = event.origin && event.origin->space != event.space->id;
  event.in_lane = true;
  event.turn = last_turn_ = next(last_turn_);
  if (behind_origin) {
    set_wait(event, Wait::origin);
    behind_origins_.insert(event.ticket);
  }
  const bool behind_others = !event.keys.empty() && overlaps_.add(event.ticket, event.keys);
  note(event, behind_origin || behind_others ? Kind::queued_blocked : Kind::queued);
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
  if (!request.in_lane) return;
  parts_.journal.report.lane_mail.push_back(
      {request.lane, {kind, request.ticket, request.turn, ending, request.stored_in != nullptr}});
}

void RequestTable::trace(const Request& request, EventState state) const {
  if (!request.stream || !parts_.hooks.tracing()) return;
  const std::string lane(request.lane.absent() ? "" : request.lane.as_string().substr(1));
  parts_.hooks.trace(
      EventTrace{request.title(), request.id, number(request.ticket), state, lane, parts_.clock.now()});
}

void RequestTable::set_wait(Request& request, Wait wait) const {
  if (std::exchange(request.wait, wait) == wait || !request.stream || !parts_.hooks.tracing()) return;
  parts_.hooks.trace(WaitTrace{number(request.ticket), wait, parts_.clock.now()});
}

void RequestTable::attempted(Request& request, bool holds_lane) {
  request.in_flight = true;
  request.wait = Wait::turn;
  parked_.erase(request.ticket);
  leave_redo_order(request);
  note(request, holds_lane || crash_guard_.alone(request) ? Kind::attempted_holding : Kind::attempted);
  trace(request, EventState::unconfirmed);
}

void RequestTable::stall(Request& request, Wait wait) {
  set_wait(request, wait);
  undo_children(request);
  if (!request.in_lane) return;
  note(request, Kind::parked);
  stalled_.push_back(request.ticket);
}

void RequestTable::park(Request& request, std::vector<Read> reads, Wait wait) {
  set_wait(request, wait);
  crash_guard_.survived(request);
  if (request.demand == nullptr) request.demand = &parts_.registrar.add_parked(request.ticket);
  Node& demand = *request.demand;
  demand.reads = std::move(reads);
  demand.reads_changed = true;
  parts_.nodes.note_new_reads(demand);
  parts_.marks.clear(demand);
  if (wait == Wait::cycle) parts_.marks.force(demand);
  if (!request.stream && !request.lane.absent() && request.lane.as_string().starts_with('r')) {
    // It must not hold up the other edits that are being redone.
    leave_redo_order(request);
    note(request, Kind::moved);
    request.lane = {};
  } else if (!redo_order_.empty() && !request.lane.absent()) {
    redo_order_.remove_lane(request.lane);
    wake_stalled();
  }
  if (request.lane.absent()) {
    // An edit that waits for a task gets a lane of its own, so that it holds up nothing else.
    request.lane = Value::string("w" + std::to_string(number(request.ticket)));
    request.turn = Turn{number(request.ticket)};
    request.in_lane = true;
    note(request, Kind::queued);
  }
  const bool bounded = std::exchange(request.awaits_child, false) || !passing_delays(demand.reads).empty();
  note(request, bounded ? Kind::parked_for_a_while : Kind::parked);
  parked_.insert(request.ticket);
}

void RequestTable::wake(Node& demand) {
  parts_.marks.clear(demand);
  const Ticket ticket = demand.state<StandInState>()->parked;
  if (parked_.erase(ticket) != 0) wake(*find(ticket));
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

bool RequestTable::lane_parked(const Value& lane) const {
  return std::ranges::any_of(parked_, [&](Ticket ticket) { return find(ticket)->lane == lane; });
}

void RequestTable::leave_redo_order(Request& request) {
  if (redo_order_.remove(request)) wake_stalled();
}

void RequestTable::conflicted(Request& request, Space& space, const Rejection& rejection) {
  if (request.first_commit == CommitId::none) request.first_commit = rejection.commit;
  request.catch_up = rejection.catch_up;
  if (rejection.raced) ++request.lost_races;
  request.in_flight = false;
  request.failing = false;
  request.error.reset();
  undo_bodies(request);
  crash_guard_.survived(request);
  if (request.lane.absent()) {
    request.lane = Value::string("r" + space.name);
    request.turn = Turn{number(request.first_commit)};
    request.in_lane = true;
  }
  if (request.in_lane && !lane_parked(request.lane)) redo_order_.add(request, space);
  note(request, rejection.raced ? Kind::outraced : Kind::conflicted);
  trace(request, EventState::waiting);
  set_wait(request, Wait::retry);
}

void RequestTable::origin_decided(Ticket ticket, bool accepted) {
  behind_origins_.erase(ticket);
  Request* event = find(ticket);
  if (event == nullptr) return;
  if (accepted) {
    if (std::exchange(event->origin, std::nullopt)->space == event->space->id) return;
    set_wait(*event, Wait::turn);
    if (!overlaps_.holds_up(ticket)) note(*event, Kind::unblocked);
  } else if (event->in_lane) {
    note(*event, Kind::origin_rejected);
  } else if (!event->in_flight) {
    end(*event, Ending::cancelled);
  }
}

void RequestTable::remove_children_of(const Request& request, CommitId rejected) {
  for (const NodeRef child : request.children) {
    Node* node = parts_.nodes.find(child);
    if (node != nullptr && node->details->ownership.origin.commit == rejected) parts_.nodes.remove(*node);
  }
}

void RequestTable::release(const std::vector<NodeRef>& children) {
  for (const NodeRef child : children) {
    Node* node = parts_.nodes.find(child);
    if (node != nullptr && --node->details->ownership.sponsors == 0) parts_.nodes.remove(*node);
  }
}

void RequestTable::end_reservations(const Request& request, bool wake) {
  for (const NodeRef ref : request.kept) {
    Node* child = parts_.nodes.find(ref);
    if (child == nullptr || child->details->ownership.reserved_for != request.ticket) continue;
    child->details->ownership.reserved_for = Ticket::none;
    if (wake && std::exchange(child->details->ownership.contended, false)) wake_parked();
  }
}

void RequestTable::undo_bodies(Request& request) {
  parts_.child_bodies.undo(std::exchange(request.given_bodies, {}), request.ticket);
}

bool RequestTable::fail(Request& request, Space* judge) {
  undo_bodies(request);
  leave_redo_order(request);
  StreamState* stream = request.stored_in;
  if (stream != nullptr && request.error->code() == ErrorCode::store) {
    // The fault is not the event's, so it waits on (Q1).
    if (std::exchange(stream->failure, request.error) != request.error) parts_.hooks.report(*request.error);
    stream->giving_back = true;
    end(request, Ending::returned);
    give_back(*stream);
    return false;
  }
  // An event with a caller's id that has had its turn may be a duplicate, however it fared.
  if (stream == nullptr && judge == nullptr &&
      (request.digest.empty() || !request.in_lane || request.in_flight)) {
    end(request, Ending::failed);
    return false;
  }
  undo_children(request);
  PendingCommits& pending = parts_.pending;
  const CommitId commit = pending.open(request.stream ? *request.space : *judge, {}).id;
  if (request.first_commit == CommitId::none) request.first_commit = commit;
  if (request.stream) name_in_commit(request);
  if (request.origin) pending.extras().after.push_back(*request.origin);
  pending.on_verdict().request = request.ticket;
  request.failing = true;
  if (!request.in_flight) attempted(request, false);
  return true;
}

void RequestTable::name_in_commit(const Request& event) {
  CommitExtras& extras = parts_.pending.extras();
  if (!event.digest.empty()) extras.event = event.id;
  extras.payload = event.digest;
  if (event.origin && event.origin->space == event.space->id) extras.origin = event.origin->commit;
  if (event.stored_in == nullptr) return;
  extras.delivery = {event.id,
                     event.stored_in->name,
                     event.place,
                     event.ticket,
                     event.in_lane ? event.lane : Value(),
                     event.turn,
                     event.error};
}

void RequestTable::end_as_repeat(Request& event, const Value& result, const std::string& payload) {
  event.result = result;
  event.receipt = payload;
  if (payload.empty() || event.digest.empty() || payload == event.digest)
    return end(event, Ending::duplicate);
  event.error = Error(ErrorCode::id_reused, "an event with this id and another payload has been handled",
                      {.node = event.title(), .hint = "give each event an id of its own"});
  end(event, Ending::failed);
}

void RequestTable::give_back(StreamState& stream) {
  std::vector<Ticket> tickets(stream.taken.begin(), stream.taken.end());
  std::ranges::sort(tickets);
  for (const Ticket ticket : tickets) {
    Request& event = *find(ticket);
    if (event.in_flight || event.ending) continue;
    stream.giving_back = true;
    end(event, Ending::returned);
  }
  parts_.streams.rest(stream);
}

void RequestTable::end(Request& request, Ending ending) {
  request.ending = ending;
  leave_redo_order(request);
  if (ending == Ending::returned) crash_guard_.survived(request);
  crash_guard_.ended(request);
  if (ending != Ending::handled) undo_children(request);
  if (ending == Ending::failed) parts_.hooks.report(*request.error);
  if (!request.in_lane) {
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
  behind_origins_.erase(ticket);
  if (!request->keys.empty()) {
    for (const Ticket freed : overlaps_.remove(ticket)) {
      if (!behind_origins_.contains(freed)) note(*find(freed), Kind::unblocked);
    }
  }
  leave_redo_order(*request);
  if (request->demand != nullptr) parts_.nodes.remove(*request->demand);
  if (!request->kept.empty()) end_reservations(*request, true);
  release(request->kept);
  if (!request->given_bodies.empty()) {
    if (ending == Ending::handled) parts_.child_bodies.confirm(request->given_bodies, ticket);
    undo_bodies(*request);
  }

  if (ending == Ending::handled) request->receipt = request->digest;
  if (!request->digest.empty())
    known_ids_.ended(*request, request->receipt ? &*request->receipt : nullptr, parts_.clock.now());
  if (StreamState* stream = request->stored_in) {
    if (ending == Ending::handled) stream->failure.reset();
    if (ending == Ending::returned && request->origin) Streams::note_left(*stream, *request->origin);
    parts_.streams.release(*stream, ticket);
  }
  tell_sender(*request, state_after(ending));
}

void RequestTable::hear(const Ended& ended) {
  if (ended.ending < Ending::overflowed) return conclude(ended.ticket, ended.ending);
  Request& request = *find(ended.ticket);
  request.in_lane = false;
  // What the runner had decided meanwhile stands.
  if (request.ending) return conclude(request.ticket, *request.ending);
  request.error = began_at(error_for(request, ended), request.title());
  fail(request);
}

Error RequestTable::error_for(const Request& request, const Ended& ended) const {
  const std::string seconds = std::to_string(ended.tried.count()) + " seconds";
  if (ended.ending == Ending::gave_up)
    return {ErrorCode::conflict, "it gave up after " + seconds + " of conflicts"};
  if (ended.ending == Ending::overflowed) {
    const std::size_t capacity = parts_.settings.options.limits.lane_capacity;
    return {ErrorCode::lane_full,
            std::to_string(capacity) + " events are already waiting in its lane",
            {.hint = "send more slowly, or raise Limits::lane_capacity"}};
  }
  std::string delays;
  for (const Node* node : passing_delays(request.demand->reads)) {
    delays += (delays.empty() ? "" : ", and for ") + node->name() +
              (node->held ? ", which does not settle" : " to give a newer result");
  }
  if (delays.empty()) return {ErrorCode::timed_out, "it waited " + seconds + " for what it reads or names"};
  return {ErrorCode::timed_out,
          "it waited " + seconds + " for " + delays,
          {.hint = "peek gives the latest value at once"}};
}

void RequestTable::tell_sender(Request& request, EventState state) const {
  trace(request, state);
  if (!request.done) return;
  if (state != EventState::failed) request.error.reset();
  if (!request.stream) {
    parts_.hooks.finish(*request.done, request.error);
    return;
  }
  Outcome& outcome = static_cast<Result<Outcome>&>(*request.done).value.emplace();
  outcome.state = state;
  outcome.id = request.id;
  outcome.error = request.error;
  if (state <= EventState::duplicate && !request.result.absent()) outcome.result = to_json(request.result);
  parts_.hooks.finish(*request.done);
}

void RequestTable::stop(Dropped& dropped) {
  std::vector<std::unique_ptr<Request>> all;
  for (auto& [ticket, request] : requests_) all.push_back(std::move(request));
  requests_.clear();
  redo_order_ = {};
  parked_.clear();
  std::ranges::sort(all, {}, [](const auto& request) { return request->ticket; });
  for (const std::unique_ptr<Request>& request : all) {
    if (request->ending || request->stored_in != nullptr) {
      tell_sender(*request, state_after(request->ending.value_or(Ending::returned)));
      continue;
    }
    // A follow-up is counted with the commit that sent it, while that has no verdict.
    if (!request->origin) ++(request->stream ? dropped.events : dropped.calls);
    request->error = stopped_error();
    if (request->in_flight) {
      request->error = Error(ErrorCode::stopped, "the runtime shut down before the store answered",
                             {.node = request->title(), .hint = "the commit may have landed all the same"});
    }
    tell_sender(*request, EventState::failed);
  }
}

void RequestTable::check_invariants() const {
  for (const auto& [ticket, request] : requests_) {
    require(request->ticket == ticket, "a request is found by its ticket");
    require(!request->in_lane || (!request->lane.absent() && request->turn != Turn::none),
            "a request in a lane has a key and a turn there");
    require(request->stored_in == nullptr || request->stored_in->taken.contains(ticket),
            "a stream knows the stored events that have been taken from it");
  }
  for (const Ticket ticket : parked_)
    require(requests_.contains(ticket) && find(ticket)->demand != nullptr,
            "a parked request keeps its demand");
}

}  // namespace weft::detail
