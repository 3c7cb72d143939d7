#include "actors/runner/admission.hpp"

#include <algorithm>

namespace weft::detail {
namespace {

class WriteBody final : public Body {
 public:
  explicit WriteBody(Write write) : write_(std::move(write)) {}
  Completion* run(Transaction& transaction) override {
    transaction.write(write_.address, write_.verb, write_.value, write_.label);
    return nullptr;
  }

 private:
  Write write_;
};

/// Whether the destruction of a handle or a runtime could have made the call, or no host made it at all.
bool winds_down(const Call& call) {
  const Await* wait = std::get_if<Await>(&call);
  return wait != nullptr ? wait->stopping
                         : std::holds_alternative<Remove>(call) || std::holds_alternative<Landing>(call) ||
                               std::holds_alternative<CancelTransition>(call);
}

void count_dropped(const Call& call, Dropped& dropped) {
  const Write* write = std::get_if<Write>(&call);
  if (std::holds_alternative<Send>(call)) {
    ++dropped.events;
  } else if (write != nullptr ? write->address.scope() != Address::Scope::local
                              : std::holds_alternative<Edit>(call) || std::holds_alternative<Amend>(call) ||
                                    std::holds_alternative<StartTransition>(call)) {
    ++dropped.calls;
  }
}

Admission::Stop stop_for(CallOrder::Turn turn) {
  return turn == CallOrder::Turn::after_a_pass ? Admission::Stop::needs_pass : Admission::Stop::needs_store;
}

}  // namespace

Request& add_as_edit(RequestTable& requests, Write write) {
  Edit edit{std::move(write.done), nullptr, {.name = name_of(write.verb)}};
  edit.body = std::make_unique<WriteBody>(std::move(write));
  Request& request = requests.add(edit);
  request.blind = true;
  return request;
}

Admission::Stop Admission::admit() {
  if (parts_.inbox.any_successions()) {
    for (const Ref<Registration>& old : parts_.inbox.take_successions()) host_nodes_.hand_over(*old);
    edit_stalled_ = false;
  }
  if (parts_.call_order.redoing()) return Stop::needs_pass;
  looked_ = position_ == calls_.size() && edit_ == nullptr && !loads_.any_ready();
  if (looked_) {
    // The room that one burst needed is not kept for good.
    constexpr std::size_t most_kept = 4096;
    calls_.clear();
    if (calls_.capacity() > most_kept) calls_.shrink_to_fit();
    position_ = searched_ = 0;
    parts_.inbox.take(calls_);
  }
  Stop stop = take_calls();
  if (stop == Stop::needs_store && loads_.run_out_of_patience()) stop = take_calls();
  // A host whose own thread has got this far is not in the middle of an assignment.
  host_nodes_.report_refusals(stop == Stop::drained ? std::this_thread::get_id() : std::thread::id());
  parts_.journal.calls_wait_for_store = stop == Stop::needs_store;
  if (parts_.journal.calls_wait_for_store && (parts_.journal.store_away || parts_.journal.unanswered == 0))
    answer_queries_out_of_turn();
  return stop;
}

Admission::Stop Admission::take_calls() {
  Stop stop = Stop::drained;
  for (std::size_t taken = 0;
       stop == Stop::drained && (edit_ != nullptr || position_ < calls_.size() || loads_.any_ready());
       ++taken) {
    if (edit_ != nullptr) {
      stop = attempt_edit();
    } else if (loads_.any_ready()) {
      edit_ = loads_.take_ready();
    } else if (taken != 0 && parts_.clock.out_of_budget()) {
      stop = Stop::needs_pass;
    } else if (stop = std::visit([this](auto& call) { return take(call); }, calls_[position_]);
               stop == Stop::drained) {
      if (parts_.stopping.cancelled_at_gates() != 0 && !winds_down(calls_[position_]))
        parts_.stopping.note_other_call();
      ++position_;
    }
  }
  return stop;
}

void Admission::search_calls(const std::function<bool(Call&)>& visit) {
  // The next call is the likeliest, and then the newest.
  if (position_ + 1 < calls_.size() && visit(calls_[position_ + 1])) return;
  bool found = false;
  parts_.inbox.search([&](Call& call) { return found = visit(call); });
  for (std::size_t i = calls_.size(); !found && i-- > position_;) found = visit(calls_[i]);
}

void Admission::store_advanced(std::span<const Update> updates) {
  edit_stalled_ = false;
  if (loads_.hear(updates) && edit_ != nullptr && !in_background_)
    loads_.put_back(*std::exchange(edit_, nullptr));
}

/// A call waits for one pass at most, or a steady flow of events or remote commits could starve it.
bool Admission::waits_for_pass(bool would_help) { return waited_ = would_help && !waited_; }

Admission::Stop Admission::attempt_edit() {
  if (edit_stalled_ && edit_->awaits_load && !in_background_ && loads_.open()) {
    loads_.add(*std::exchange(edit_, nullptr));
    edit_stalled_ = false;
    return Stop::drained;
  }
  if (edit_stalled_) return Stop::needs_store;
  const CallOrder::Turn turn =
      edit_->pull || in_background_ ? CallOrder::Turn::now : parts_.call_order.of_edit(edit_->ticket);
  if (turn != CallOrder::Turn::now) return stop_for(turn);
  if (waits_for_pass(!parts_.journal.marks_hold())) return Stop::needs_pass;
  return after_attempt(parts_.dispatcher.attempt(*edit_));
}

Admission::Stop Admission::repeat(Request& edit) {
  edit_ = &edit;
  repeating_ = in_background_ = true;
  return after_attempt(parts_.dispatcher.attempt(edit));
}

Admission::Stop Admission::carry_on(Dispatcher::Status status) {
  const Stop stop = after_attempt(parts_.dispatcher.carry_on(status));
  return stop == Stop::drained ? Stop::needs_pass : stop;
}

Admission::Stop Admission::after_attempt(Dispatcher::Status status) {
  if (status == Dispatcher::Status::suspended) return Stop::suspended;
  edit_stalled_ = !std::exchange(repeating_, false) && status == Dispatcher::Status::stalled;
  if (edit_stalled_) return attempt_edit();
  Request* attempted = std::exchange(edit_, nullptr);
  // An ordinary edit may be gone by now.
  if (std::exchange(in_background_, false)) parts_.transitions.attempted(*attempted, status);
  return Stop::drained;
}

/// The store may be away for long, and that is just when a host wants to look inside.
void Admission::answer_queries_out_of_turn() {
  for (std::size_t i = std::max(position_, searched_); i < calls_.size(); ++i) {
    if (Query* query = std::get_if<Query>(&calls_[i])) answer(*query);
  }
  searched_ = calls_.size();
  for (Query& query : parts_.inbox.copy_new_queries()) answer(query);
}

Admission::Stop Admission::take(Write& call) {
  Document& document = parts_.documents.document(call.address);
  if (!document.available()) parts_.journal.load(*document.space);
  if (!document.available() && loads_.open() && !call.error) {
    loads_.add(add_as_edit(parts_.requests, std::move(call)));
    return Stop::drained;
  }
  if (!document.available() || (!document.local && parts_.pending.at_limit())) return Stop::needs_store;
  const CallOrder::Turn turn = parts_.call_order.of_write(document.local ? nullptr : document.space);
  if (turn != CallOrder::Turn::now) return stop_for(turn);
  if (!parts_.request_committer.try_write(call, document))
    edit_ = &add_as_edit(parts_.requests, std::move(call));
  return Stop::drained;
}

Admission::Stop Admission::take(Edit& call) {
  if (parts_.pending.at_limit()) return Stop::needs_store;
  edit_ = &parts_.requests.add(call);
  return Stop::drained;
}

Admission::Stop Admission::take(StartTransition& call) {
  edit_ = parts_.transitions.start(call);
  in_background_ = edit_ != nullptr;
  return Stop::drained;
}

Admission::Stop Admission::take(CancelTransition& call) {
  parts_.transitions.cancel(*call.registration);
  return Stop::drained;
}

Admission::Stop Admission::take(Send& call) {
  parts_.intake.add(call);
  return Stop::drained;
}

Admission::Stop Admission::take(Amend& call) {
  if (parts_.pending.at_limit()) return Stop::needs_store;
  parts_.request_committer.amend(call);
  return Stop::drained;
}

Admission::Stop Admission::take(ListEvents& call) {
  parts_.journal.request.questions.push_back(call.question);
  questions_.push_back(std::move(call.done));
  return Stop::drained;
}

void Admission::answer_questions(StoreNews& news) {
  for (EventAnswer& answer : news.answers) {
    const Ref<Completion> done = std::move(questions_.front());
    questions_.pop_front();
    if (done->ready()) continue;
    static_cast<Result<std::vector<StoredEvent>>&>(*done).value = std::move(answer.events);
    parts_.hooks.finish(*done, answer.failure);
  }
  if (!news.away) return;
  for (const Ref<Completion>& done : questions_)
    parts_.hooks.finish(*done, Error(ErrorCode::store, "the store is out of reach"));
}

template <class Add>
  requires requires(Add call) { call.holder; }
Admission::Stop Admission::take(Add& call) {
  parts_.intake.note_registration();
  host_nodes_.add(call);
  return Stop::drained;
}

Admission::Stop Admission::take(AddCleanup& call) const {
  parts_.registrar.add(call);
  return Stop::drained;
}

Admission::Stop Admission::take(Invalidate& call) {
  Node* node = parts_.nodes.find(call.registration->node);
  if (node == nullptr || !node->is_reactive() || node->kind == Node::Kind::watch) return Stop::drained;
  if (node->task() != nullptr) parts_.tasks.abort(*node);
  if (node->pure_half() != nullptr) node = node->pure_half();
  parts_.marks.invalidate(*node);
  parts_.views.invalidate(*node);
  return Stop::drained;
}

Admission::Stop Admission::take(DriveBoundary& call) {
  parts_.hooks.call(call.name, [&] { parts_.boundaries.drive(call); });
  return Stop::drained;
}

Admission::Stop Admission::take(Landing& call) {
  // The calls before it may have taken away its last demand, and then it must never be seen (T4).
  const Report& report = parts_.journal.report;
  if (waits_for_pass(!report.removed.empty() || !report.queue_notes.empty())) return Stop::needs_pass;
  parts_.tasks.receive(call);
  return Stop::drained;
}

Admission::Stop Admission::take(Remove& call) {
  if (const Node* node = parts_.nodes.find(call.registration->node)) parts_.stopping.note_cancelled(*node);
  host_nodes_.remove(*call.registration);
  call.registration = {};
  return Stop::drained;
}

Admission::Stop Admission::take(SetGate& call) {
  Node* node = parts_.nodes.find(call.registration->node);
  if (node == nullptr) return Stop::drained;
  if (!node->is_reactive()) {
    parts_.hooks.report(
        {ErrorCode::bad_argument, "only a computation or an effect has a gate", {node->name()}});
    return Stop::drained;
  }
  node->detail().pacing.gate_set_by_host = true;
  parts_.nodes.set_gate(*node, call.gate);
  parts_.journal.distrust_marks();
  parts_.resumer.record_state(*node);
  return Stop::drained;
}

Admission::Stop Admission::take(Await& call) {
  if (call.stopping) parts_.stopping.begin();
  parts_.intake.end_start_up();
  host_nodes_.report_refusals(call.thread);
  parts_.waiters.add(std::move(call));
  return Stop::drained;
}

Admission::Stop Admission::take(Query& call) {
  if (call.done->ready()) return Stop::drained;
  // Liveness comes from settle, which must first hear of the calls before this one.
  if (waits_for_pass(!parts_.journal.report.uneventful())) return Stop::needs_pass;
  answer(call);
  return Stop::drained;
}

void Admission::answer(Query& query) {
  if (query.done->ready()) return;
  std::optional<Error> failure;
  try {
    query.ask(parts_.inspector);
  } catch (const Error& error) {
    failure = error;
  }
  parts_.hooks.finish(*query.done, failure);
}

void Admission::stop(Dropped& dropped) {
  std::ranges::move(parts_.inbox.close(), std::back_inserter(calls_));
  host_nodes_.stop();
  parts_.waiters.stop();
  for (const Ref<Completion>& done : std::exchange(questions_, {}))
    parts_.hooks.finish(*done, stopped_error());
  for (; position_ < calls_.size(); ++position_) {
    count_dropped(calls_[position_], dropped);
    parts_.hooks.call("callback", [&] { drop(calls_[position_]); });
  }
  calls_.clear();
  position_ = 0;
  edit_ = nullptr;
}

}  // namespace weft::detail
