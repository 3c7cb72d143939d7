#include "actors/runner/commit/verdicts.hpp"

#include <algorithm>

namespace weft::detail {

using Reason = Rejection::Reason;

void Verdicts::admit(StoreNews& news) {
  for (const Error& error : news.errors) parts_.hooks.report(began_at(error, "store"));
  for (Update& update : news.updates) admit(update);
  for (const StoreStatus& status : news.statuses) parts_.hooks.report(status);
  if (!news.updates.empty()) parts_.requests.wake_stalled();
}

void Verdicts::admit(Update& update) {
  Space& space = parts_.documents.space(update.space);
  space.revision = std::max(space.revision, update.revision);
  if (update.loaded) {
    --parts_.journal.unanswered;
    space.state = Space::State::loaded;
    space.failure = update.failure;
    for (auto& [output, record] : update.observations) space.observations.emplace(output, std::move(record));
  }
  if (update.count > update.rejections.size()) store_failure_.clear();
  parts_.pending.decide(space, update, decided_);
  if (!update.rejections.empty()) space.in_doubt = parts_.pending.newest_in(space);
  if (!update.documents.empty() || !update.rejections.empty()) rebase(space, update);

  auto rejection = update.rejections.begin();
  for (OnVerdict& on_verdict : decided_) {
    while (rejection != update.rejections.end() && rejection->commit < on_verdict.commit) ++rejection;
    const bool rejected = rejection != update.rejections.end() && rejection->commit == on_verdict.commit;
    if (on_verdict.amendment && !rejected) note_amended(on_verdict, update);
    follow_through(space, on_verdict, rejected ? &*rejection : nullptr);
  }
  decided_.clear();
}

void Verdicts::note_amended(const OnVerdict& on_verdict, const Update& update) {
  const std::size_t count =
      std::ranges::lower_bound(update.amended, on_verdict.commit, {}, [](const auto& entry) {
        return entry.first;
      })->second;
  static_cast<Result<std::size_t>&>(*on_verdict.done).value = count;
  // A discarded event may be parked here, and would go on holding up its lane.
  const auto& [verb, name, choice] = *on_verdict.amendment;
  StreamState* stream = parts_.streams.find(name);
  if (stream != nullptr && count != 0 && verb == Amendment::Verb::discard && (choice.id || choice.all))
    parts_.streams.refetch(*stream);
}

void Verdicts::rebase(Space& space, const Update& update) {
  // The revert of a refused run's own writes is no change of input, or it would be retried for ever (S3).
  std::vector<OwnWriteFilter> filters;
  for (const Rejection& rejection : update.rejections) {
    Node* author = rejection.reason == Reason::refused ? parts_.nodes.find(rejection.author) : nullptr;
    if (author == nullptr) continue;
    filters.emplace_back(*author, parts_.journal.now(), [&](const Document& document) {
      return document.local || std::ranges::find(rejection.written, document.id) != rejection.written.end();
    });
  }
  parts_.replica.rebase(space, update);
  for (const OnVerdict& on_verdict : decided_) {
    if (!std::ranges::binary_search(update.rejections, on_verdict.commit, {}, &Rejection::commit)) continue;
    for (const Pin& document : on_verdict.local_documents)
      parts_.replica.decide_local(*document, on_verdict.commit, false);
  }
  for (const OwnWriteFilter& filter : filters) filter.lift(parts_.journal.now());
  for (const Rejection& rejection : update.rejections) {
    if (Node* author = parts_.nodes.find(rejection.author)) reject_run(*author, rejection);
  }
}

void Verdicts::reject_run(Node& node, const Rejection& rejection) {
  if (rejection.reason == Reason::conflict) {
    node.has_lost = true;
    if (rejection.catch_up) node.detail().pacing.catch_up = rejection.catch_up;
    if (node.details) node.details->pacing.last_run = LastRun::not_granted;
    if (!node.must_run || !node.suspect) parts_.marks.invalidate(node);
    return;
  }
  const Error error = began_at(*rejection.error, node.name());
  if (error.code() == ErrorCode::store) return send_again(node, error);
  if (node.last_commit != rejection.commit) {
    if (node.reports_errors()) parts_.boundaries.escape_late(node, error);
    // An input has changed since, and that run may have relied on the refused one to write the same result.
    if (node.output != nullptr && node.output->contents.value != node.result && !node.failure)
      parts_.marks.invalidate(node);
    return;
  }
  if (node.reports_errors()) parts_.boundaries.escape(node, error);
  if (node.output == nullptr) return;
  node.result = node.output->contents.value;
  parts_.committer.set_failure(node, Ref<Failure>::make(node.ref(), error, LabelSet()));
  parts_.journal.distrust_marks();
}

/// The node's next check finds this, and gates pace its runs as they do repairs (R9).
void Verdicts::send_again(Node& node, const Error& error) {
  if (std::exchange(store_failure_, error.message()) != error.message()) parts_.hooks.report(error);
  node.detail();
  if (!node.unstored) to_send_again_.push_back(node.ref());
  node.unstored = true;
  parts_.marks.recheck(node);
}

bool Verdicts::any_to_send_again() {
  std::erase_if(to_send_again_, [this](NodeRef ref) {
    const Node* node = parts_.nodes.find(ref);
    return node == nullptr || !node->unstored || !node->live;
  });
  return !to_send_again_.empty();
}

void Verdicts::follow_through(Space& space, OnVerdict& on_verdict, const Rejection* rejection) {
  const bool accepted = rejection == nullptr;
  if (accepted) {
    for (const Pin& document : on_verdict.local_documents)
      parts_.replica.decide_local(*document, on_verdict.commit, true);
    for (const auto& action : on_verdict.after_commit) parts_.hooks.call(on_verdict.name.as_string(), action);
  } else if (Node* author = parts_.nodes.find(rejection->author);
             author != nullptr && rejection->reason == Reason::conflict && !on_verdict.trigger.empty()) {
    author->detail().trigger.add(on_verdict.trigger);
  }
  if (Node* author = !accepted && on_verdict.memory_before ? parts_.nodes.find(rejection->author) : nullptr) {
    // Of several rejected runs, the first says how far to go back.
    std::shared_ptr<const RunMemory>& memory = author->details->memory;
    const std::shared_ptr<const RunMemory>& before = *on_verdict.memory_before;
    if (memory && (!before || before->generation < memory->generation)) memory = before;
  }
  if (on_verdict.request != Ticket::none) decide(space, *parts_.requests.find(on_verdict.request), rejection);
  for (const Ticket follow_up : on_verdict.follow_ups) parts_.requests.origin_decided(follow_up, accepted);
  if (on_verdict.request == Ticket::none && !accepted && rejection->redo)
    return redo_write(space, on_verdict, *rejection);
  if (!on_verdict.done) return;
  std::optional<Error> error;
  if (!accepted) {
    error = began_at(rejection->error.value_or(Error(ErrorCode::conflict, "the store rejected the write")),
                     std::string(on_verdict.name.as_string()));
    parts_.hooks.report(*error);
  }
  parts_.hooks.finish(*on_verdict.done, error);
}

void Verdicts::redo_write(Space& space, OnVerdict& on_verdict, const Rejection& rejection) {
  const auto& [write, aimed] = rejection.redo.value();
  const auto& [verb, path, value, label] = write.operation;
  const Address address = AddressParts::join(parts_.documents[write.document].name, path);
  Request& request = parts_.as_edit({std::move(on_verdict.done), address, verb, value, label});
  request.aimed = aimed;
  parts_.requests.conflicted(request, space, rejection);
}

void Verdicts::decide(Space& space, Request& request, const Rejection* rejection) {
  if (rejection == nullptr) {
    parts_.requests.end(request, request.failing ? Ending::failed : Ending::handled);
    return;
  }
  parts_.requests.remove_children_of(request, rejection->commit);
  if (rejection->reason == Reason::conflict) {
    parts_.requests.undo_children(request);
    parts_.requests.conflicted(request, space, *rejection);
  } else if (rejection->reason == Reason::refused) {
    if (!request.failing || request.stored_in != nullptr)
      request.error = began_at(*rejection->error, request.title());
    parts_.requests.fail(request);
  } else if (rejection->reason == Reason::duplicate) {
    parts_.requests.end_as_repeat(request, rejection->result, rejection->payload);
  } else {
    parts_.requests.end(request, Ending::cancelled);
  }
}

}  // namespace weft::detail
