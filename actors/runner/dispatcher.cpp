#include "actors/runner/dispatcher.hpp"

#include <algorithm>
#include <iterator>

namespace weft::detail {

Dispatcher::Dispatcher(Workspace& workspace, RequestTable& requests, Committer& committer,
                       Refresher& refresher)
    : workspace_(workspace), requests_(requests), committer_(committer), refresher_(refresher) {
  edits_.kind = NodeKind::edit;
  edits_.suspect = false;
}

Dispatcher::Status Dispatcher::attempt(Request& request) {
  node_ = request.stream ? workspace_.nodes.handler(AddressParts::document(*request.stream)) : &edits_;
  if (must_wait_for_store(request, node_)) {
    requests_.stall(request);
    return Status::stalled;
  }
  if (node_ == nullptr || (node_->registration && node_->registration->doomed())) {
    committer_.fail(request,
                    {ErrorCode::no_handler, "the stream has no handler", {.address = request.stream->str()}});
    return Status::done;
  }
  request_ = &request;
  if (!request.stream) {
    edits_.title = request.name;
    edits_.body = std::move(request.body);
  }
  return carry_on(refresher_.attempt(*node_, request));
}

bool Dispatcher::must_wait_for_store(Request& request, const Node* handler) {
  const bool confirmed = request.stream && handler != nullptr && handler->details->handler.confirmed;
  return !workspace_.caught_up(request.catch_up) || (request.stream && workspace_.at_pending_limit()) ||
         (confirmed && workspace_.pending.any_in(*request.space));
}

Dispatcher::Status Dispatcher::carry_on(Status status) {
  if (status == Status::suspended) return status;
  Transaction& transaction = refresher_.outermost();
  if (!request_->stream) request_->body = std::move(edits_.body);
  if (status == Status::done) {
    committer_.finish_attempt(transaction);
  } else if (status == Status::stalled) {
    requests_.stall(*request_);
  } else {
    std::vector<Read> reads = std::move(node_->reads);
    std::ranges::move(transaction.untracked, std::back_inserter(reads));
    std::ranges::move(transaction.preflown, std::back_inserter(reads));
    requests_.park(*request_, std::move(reads), status == Status::unsettled);
    requests_.undo_children(*request_);
  }
  transaction.clear();
  node_->reads.clear();
  node_->restarting = false;
  return status;
}

}  // namespace weft::detail
