#include "actors/runner/run/dispatcher.hpp"

#include <algorithm>
#include <iterator>

namespace weft::detail {

Dispatcher::Status Dispatcher::attempt(Request& request) {
  node_ = request.stream ? parts_.nodes.handler(AddressParts::document(*request.stream)) : &edits_;
  if (node_ != nullptr && node_->registration && node_->registration->succeeded()) {
    // The handler that replaces this one is on its way (W9).
    parts_.requests.stall(request, Wait::turn);
    return Status::stalled;
  }
  StreamState* stream = request.stored_in;
  if (stream != nullptr && (handler_gone() || stream->giving_back)) {
    parts_.requests.give_back(*stream);
    return Status::done;
  }
  if (must_wait_for_store(request)) {
    parts_.requests.stall(request, store_wait(request));
    return Status::stalled;
  }
  if (handler_gone())
    return fail(request,
                {ErrorCode::no_handler, "the stream has no handler", {.address = request.stream->str()}});
  if (request.stream) {
    const CrashGuard::Ruling ruling = parts_.requests.crash_guard().judge(request);
    if (ruling == CrashGuard::Ruling::set_aside) return fail(request, CrashGuard::error());
    if (ruling == CrashGuard::Ruling::wait) {
      parts_.requests.stall(request, Wait::store);
      return Status::stalled;
    }
  }
  request_ = &request;
  if (!request.stream) {
    edits_.title = request.name;
    edits_.body = std::move(request.body);
  }
  return carry_on(parts_.checker.attempt(*node_, request));
}

bool Dispatcher::handler_gone() const {
  return node_ == nullptr || node_->removed || (node_->registration && node_->registration->doomed());
}

Dispatcher::Status Dispatcher::fail(Request& request, const Error& error) {
  request.error = began_at(error, request.title());
  parts_.requests.fail(request);
  return Status::done;
}

bool Dispatcher::must_wait_for_store(Request& request) {
  const Space* space = request.lost_in != nullptr ? request.lost_in : request.space;
  if (space != nullptr && !parts_.journal.store_away && parts_.held_updates.closing(*space)) return true;
  if (parts_.requests.redo_order().holds_up(request)) return true;
  return !parts_.documents.caught_up(request.catch_up) || (request.stream && parts_.pending.at_limit()) ||
         store_wait(request) == Wait::verdicts;
}

Wait Dispatcher::store_wait(const Request& request) const {
  const bool confirmed = request.stream && node_ != nullptr && node_->handler()->confirmed;
  return confirmed && parts_.pending.any_in(*request.space) ? Wait::verdicts : Wait::store;
}

void Dispatcher::park(Transaction& transaction, Status status) {
  Wait wait = transaction.upstream.behind_gate ? Wait::gate : Wait::task;
  if (status == Status::unsettled) wait = Wait::cycle;
  std::vector<Read> reads = transaction.take_reads();
  // What it waits for may be a computation of its own, which has to last until the next attempt.
  std::erase_if(request_->children, [&](NodeRef ref) {
    Node* child = parts_.nodes.find(ref);
    const bool keep =
        child != nullptr && child->kind == Node::Kind::computation && !child->details->ownership.key.empty();
    if (!keep) return false;
    request_->kept.push_back(ref);
    child->details->ownership.reserved_for = request_->ticket;
    return true;
  });
  parts_.requests.undo_children(*request_);
  const auto gone = [&](const Read& read) {
    return read.pending() && parts_.nodes.find(read.failure->node) == nullptr;
  };
  if (std::ranges::none_of(reads, gone)) {
    parts_.requests.park(*request_, std::move(reads), wait);
    return;
  }
  fail(*request_, {ErrorCode::would_deadlock,
                   "it waits for a task that each of its attempts makes anew",
                   {.hint = "make the task outside it"}});
}

void Dispatcher::end_in_background(Transaction& transaction, Status status) {
  RunResult& result = transaction.result();
  if (status == Status::done) {
    parts_.request_committer.finish_in_background(*node_, *request_, result);
  } else {
    parts_.requests.undo_children(*request_);
  }
  request_->hooks->after_attempt(transaction.take_reads(),
                                 status == Status::done && !result.error ? &result : nullptr);
}

Dispatcher::Status Dispatcher::carry_on(Status status) {
  if (status == Status::suspended) return status;
  Transaction& transaction = parts_.invoker.current();
  if (!request_->stream) request_->body = std::move(edits_.body);
  parts_.trials.end();
  if (!request_->kept.empty()) parts_.requests.end_reservations(*request_, status != Status::parked);
  // The children of the attempt that parked were kept for this attempt to register again.
  const std::vector<NodeRef> earlier_children = std::exchange(request_->kept, {});
  if (request_->in_background()) {
    end_in_background(transaction, status);
  } else if (status == Status::done && transaction.result().error && request_->stored_in != nullptr &&
             handler_gone()) {
    parts_.requests.give_back(*request_->stored_in);
  } else if (status == Status::done) {
    parts_.request_committer.finish_attempt(*node_, *request_, transaction.result());
  } else if (status == Status::stalled) {
    parts_.requests.stall(*request_, store_wait(*request_));
  } else {
    park(transaction, status);
  }
  parts_.requests.release(earlier_children);
  transaction.clear();
  node_->reads.clear();
  node_->restarting = false;
  return status;
}

}  // namespace weft::detail
