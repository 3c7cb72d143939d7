#include "actors/runner/dispatcher.hpp"

#include <algorithm>
#include <iterator>

namespace weft::detail {
namespace {

std::vector<Read> take_reads(Transaction& transaction) {
  std::vector<Read> reads = std::move(transaction.node().reads);
  std::ranges::move(transaction.untracked, std::back_inserter(reads));
  std::ranges::move(transaction.preflown, std::back_inserter(reads));
  return reads;
}

}  // namespace

Dispatcher::Dispatcher(Workspace& workspace, RequestTable& requests, Committer& committer,
                       Refresher& refresher)
    : workspace_(workspace), requests_(requests), committer_(committer), refresher_(refresher) {
  edits_.kind = NodeKind::edit;
  edits_.suspect = false;
}

Dispatcher::Status Dispatcher::attempt(Request& request) {
  node_ = request.stream ? workspace_.nodes.handler(AddressParts::document(*request.stream)) : &edits_;
  StreamState* stream = request.stored_in;
  if (stream != nullptr && (handler_gone() || stream->giving_back)) {
    requests_.give_back(*stream);
    return Status::done;
  }
  if (must_wait_for_store(request)) {
    requests_.stall(request, store_wait(request));
    return Status::stalled;
  }
  if (handler_gone())
    return fail(request,
                {ErrorCode::no_handler, "the stream has no handler", {.address = request.stream->str()}});
  if (request.stream) {
    const CrashGuard::Ruling ruling = requests_.crash_guard().judge(request);
    if (ruling == CrashGuard::Ruling::set_aside) return fail(request, CrashGuard::error());
    if (ruling == CrashGuard::Ruling::wait) {
      requests_.stall(request, Wait::store);
      return Status::stalled;
    }
  }
  request_ = &request;
  if (!request.stream) {
    edits_.title = request.name;
    edits_.body = std::move(request.body);
  }
  return carry_on(refresher_.attempt(*node_, request));
}

bool Dispatcher::handler_gone() const {
  return node_ == nullptr || node_->removed || (node_->registration && node_->registration->doomed());
}

Dispatcher::Status Dispatcher::fail(Request& request, const Error& error) {
  request.error = began_at(error, request.title());
  requests_.fail(request);
  return Status::done;
}

bool Dispatcher::must_wait_for_store(Request& request) {
  return !workspace_.caught_up(request.catch_up) || (request.stream && workspace_.at_pending_limit()) ||
         store_wait(request) == Wait::verdicts;
}

Wait Dispatcher::store_wait(const Request& request) const {
  const bool confirmed = request.stream && node_ != nullptr && node_->details->handler.confirmed;
  return confirmed && workspace_.pending.any_in(*request.space) ? Wait::verdicts : Wait::store;
}

void Dispatcher::park(Transaction& transaction, Status status) {
  Wait wait = transaction.upstream.behind_gate ? Wait::gate : Wait::task;
  if (status == Status::unsettled) wait = Wait::cycle;
  std::vector<Read> reads = take_reads(transaction);
  // What it waits for may be a computation of its own, which has to last until the next attempt.
  std::erase_if(request_->children, [&](NodeRef ref) {
    const Node* child = workspace_.nodes.find(ref);
    const bool keep =
        child != nullptr && child->kind == NodeKind::computation && !child->details->key.empty();
    if (keep) request_->kept.push_back(ref);
    return keep;
  });
  requests_.undo_children(*request_);
  const auto gone = [&](const Read& read) {
    return read.failure && read.failure->pending && workspace_.nodes.find(read.failure->node) == nullptr;
  };
  if (std::ranges::none_of(reads, gone)) {
    requests_.park(*request_, std::move(reads), wait);
    return;
  }
  fail(*request_, {ErrorCode::would_deadlock,
                   "it waits for a task that each of its attempts makes anew",
                   {.hint = "make the task outside it"}});
}

Dispatcher::Status Dispatcher::carry_on(Status status) {
  if (status == Status::suspended) return status;
  Transaction& transaction = refresher_.outermost();
  if (!request_->stream) request_->body = std::move(edits_.body);
  // They were kept for this attempt to register again.
  const std::vector<NodeRef> earlier_children = std::exchange(request_->kept, {});
  if (request_->rehearsal) {
    if (status == Status::done) committer_.finish_rehearsal(transaction);
    if (status != Status::done) requests_.undo_children(*request_);
    std::vector<Read>& reads = request_->rehearsal->reads = take_reads(transaction);
    std::ranges::move(std::exchange(request_->rehearsal->record.untracked, {}), std::back_inserter(reads));
  } else if (status == Status::done && transaction.error && request_->stored_in != nullptr &&
             handler_gone()) {
    requests_.give_back(*request_->stored_in);
  } else if (status == Status::done) {
    committer_.finish_attempt(transaction);
  } else if (status == Status::stalled) {
    requests_.stall(*request_, store_wait(*request_));
  } else {
    park(transaction, status);
  }
  requests_.release(earlier_children);
  transaction.clear();
  node_->reads.clear();
  node_->restarting = false;
  return status;
}

}  // namespace weft::detail
