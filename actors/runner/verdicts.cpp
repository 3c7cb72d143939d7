#include "actors/runner/verdicts.hpp"

#include <algorithm>

namespace weft::detail {

using Reason = Rejection::Reason;

void Verdicts::admit(StoreNews& news) {
  for (const Error& error : news.errors) workspace_.hooks.report(began_at(error, "store"));
  for (Update& update : news.updates) admit(update);
  if (!news.updates.empty()) requests_.wake_stalled();
}

void Verdicts::admit(Update& update) {
  Space& space = workspace_.documents.space(update.space);
  space.revision = std::max(space.revision, update.revision);
  if (update.loaded) {
    --workspace_.journal.unanswered;
    space.state = Space::State::loaded;
    space.failure = update.failure;
    for (auto& [output, record] : update.observations) space.observations.emplace(output, std::move(record));
  }
  workspace_.pending.decide(space, update, sequels_);
  if (!update.rejections.empty()) space.in_doubt = workspace_.pending.newest_in(space);
  if (!update.documents.empty() || !update.rejections.empty()) rebase(space, update);

  auto rejection = update.rejections.begin();
  for (Sequel& sequel : sequels_) {
    while (rejection != update.rejections.end() && rejection->commit < sequel.commit) ++rejection;
    const bool rejected = rejection != update.rejections.end() && rejection->commit == sequel.commit;
    if (sequel.amendment && !rejected) note_amended(sequel, update);
    follow_through(space, sequel, rejected ? &*rejection : nullptr);
  }
  sequels_.clear();
}

void Verdicts::note_amended(const Sequel& sequel, const Update& update) {
  const std::size_t count =
      std::ranges::lower_bound(update.amended, sequel.commit, {}, [](const auto& entry) {
        return entry.first;
      })->second;
  static_cast<Result<std::size_t>&>(*sequel.done).value = count;
  // A discarded event may be parked here, and would go on holding up its lane.
  const auto& [verb, name, choice] = *sequel.amendment;
  StreamState* stream = workspace_.streams.find(name);
  if (stream != nullptr && count != 0 && verb == Amendment::Verb::discard && (choice.id || choice.all))
    workspace_.streams.refetch(*stream);
}

void Verdicts::rebase(Space& space, const Update& update) {
  // The revert of a refused run's own writes is no change of input, or it would be retried for ever (S3).
  std::vector<Blindfold> blindfolds;
  for (const Rejection& rejection : update.rejections) {
    Node* author = rejection.reason == Reason::refused ? workspace_.nodes.find(rejection.author) : nullptr;
    if (author == nullptr) continue;
    blindfolds.emplace_back(*author, workspace_.journal.now(), [&](const Document& document) {
      return document.local || std::ranges::find(rejection.written, document.id) != rejection.written.end();
    });
  }
  const char* reason = update.rejections.empty() ? "" : "revert";
  workspace_.provenance.attribute(Author::store, Value::string(update.loaded ? "load" : reason));
  workspace_.replica.rebase(space, update);
  for (const Sequel& sequel : sequels_) {
    if (!std::ranges::binary_search(update.rejections, sequel.commit, {}, &Rejection::commit)) continue;
    for (const Pin& document : sequel.local_documents)
      workspace_.replica.decide_local(*document, sequel.commit, false);
  }
  workspace_.provenance.attribute(Author::runtime);
  for (const Blindfold& blindfold : blindfolds) blindfold.lift(workspace_.journal.now());
  for (const Rejection& rejection : update.rejections) {
    if (Node* author = workspace_.nodes.find(rejection.author)) reject_run(*author, rejection);
  }
}

void Verdicts::reject_run(Node& node, const Rejection& rejection) {
  if (rejection.reason == Reason::conflict) {
    if (rejection.catch_up) node.detail().catch_up = rejection.catch_up;
    if (node.details) node.details->last_run = LastRun::not_granted;
    if (!node.must_run || !node.suspect) workspace_.journal.invalidate(node);
    return;
  }
  const Error error = began_at(*rejection.error, node.name());
  if (node.last_commit != rejection.commit) {
    if (node.reports_errors()) workspace_.boundaries.escape_late(node, error);
    // An input has changed since, and that run may have relied on the refused one to write the same result.
    if (node.output != nullptr && node.output->contents.value != node.result && !node.failure)
      workspace_.journal.invalidate(node);
    return;
  }
  if (node.reports_errors()) workspace_.boundaries.escape(node, error);
  if (node.output == nullptr) return;
  node.result = node.output->contents.value;
  committer_.set_failure(node, Ref<Failure>::make(node.ref(), error, LabelSet()));
  workspace_.journal.distrust_marks();
}

void Verdicts::follow_through(Space& space, Sequel& sequel, const Rejection* rejection) {
  const bool accepted = rejection == nullptr;
  if (accepted) {
    for (const Pin& document : sequel.local_documents)
      workspace_.replica.decide_local(*document, sequel.commit, true);
    for (const auto& action : sequel.after_commit) workspace_.hooks.call(sequel.name.as_string(), action);
  } else if (Node* author = workspace_.nodes.find(rejection->author);
             author != nullptr && rejection->reason == Reason::conflict && !sequel.trigger.empty()) {
    author->detail().trigger.add(sequel.trigger);
  }
  if (sequel.request != Ticket::none) decide(space, *requests_.find(sequel.request), rejection);
  for (const Ticket follow_up : sequel.follow_ups) requests_.origin_decided(follow_up, accepted);
  if (!sequel.done) return;
  std::optional<Error> error;
  if (!accepted) {
    error = began_at(rejection->error.value_or(Error(ErrorCode::conflict, "the store rejected the write")),
                     std::string(sequel.name.as_string()));
    workspace_.hooks.report(*error);
  }
  workspace_.hooks.finish(*sequel.done, error);
}

void Verdicts::decide(Space& space, Request& request, const Rejection* rejection) {
  if (rejection == nullptr) {
    requests_.end(request, request.failing ? Ending::failed : Ending::handled);
    return;
  }
  requests_.remove_children_of(request, rejection->commit);
  if (rejection->reason == Reason::conflict) {
    request.catch_up = rejection->catch_up;
    requests_.undo_children(request);
    requests_.conflicted(request, space);
  } else if (rejection->reason == Reason::refused) {
    if (!request.failing || request.stored_in != nullptr)
      request.error = began_at(*rejection->error, request.title());
    requests_.fail(request);
  } else if (rejection->reason == Reason::duplicate) {
    requests_.end_as_repeat(request, rejection->result, rejection->payload);
  } else {
    requests_.end(request, Ending::cancelled);
  }
}

}  // namespace weft::detail
