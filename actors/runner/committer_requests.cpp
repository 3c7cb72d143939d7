// The part of `Committer` for what is no node's run: events, edits and the host's writes.

#include "actors/runner/committer.hpp"
#include "actors/runner/standing_writes.hpp"
#include "messages/link.hpp"

namespace weft::detail {
namespace {

/// Takes out of the retry of a transition's edit the writes that later ones stand over.
void give_way(Transaction& retry) {
  const Superseded& superseded = *retry.request()->superseded;
  Drafts made = std::exchange(retry.drafts, {});
  std::vector<Read> reads = retry.node().reads;
  reads.insert(reads.end(), retry.untracked.begin(), retry.untracked.end());
  PathSet standing;
  standing.add(superseded.by_later);
  add_unread(superseded.by_urgent, places_of(made.writes()), reads, standing);
  retry.error = write_around(standing, made.writes(), retry.drafts);
}

}  // namespace

const char* name_of(Operation::Verb verb) {
  if (verb == Operation::Verb::declare) return "label";
  return verb == Operation::Verb::set ? "set" : "delete";
}

void Committer::finish_attempt(Transaction& transaction) {
  prepare(transaction, false);
  if (transaction.request()->superseded && !transaction.error) give_way(transaction);
  if (workspace_.hooks.tracing()) trace(transaction);
  publish_attempt(transaction);
}

void Committer::finish_rehearsal(Transaction& transaction) {
  Request& request = *transaction.request();
  prepare(transaction, false);
  if (workspace_.hooks.tracing()) trace(transaction);
  request.error = transaction.error;
  if (transaction.error) return;
  stamp(transaction);
  RunRecord& record = request.rehearsal->record;
  const std::vector<DocumentWrite>& writes = transaction.drafts.writes();
  record.writes.assign(writes.begin() + std::ssize(request.rehearsal->beneath), writes.end());
  keep(transaction, record);
}

void Committer::publish_attempt(Transaction& transaction) {
  Request& request = *transaction.request();
  if (transaction.error) {
    request.error = began_at(*transaction.error, request.title());
    // A handler may have thrown because what it read was out of date, which is no reason to set its event
    // aside.
    if (requests_.fail(request) && request.stored_in != nullptr)
      premises_.add(transaction.node().reads, transaction.untracked);
    return;
  }
  request.result = transaction.result;
  const CommitId id = commit(transaction);
  tie_children(request, id != CommitId::none ? SpaceCommit{transaction.space->id, id} : SpaceCommit{});
  if (id != CommitId::none) {
    workspace_.pending.sequel().request = request.ticket;
    requests_.attempted(request, request.stream && transaction.node().details->handler.confirmed);
  }
  follow_up(transaction, id);
  if (id == CommitId::none) requests_.end(request, Ending::handled);
}

void Committer::tie_children(const Request& request, SpaceCommit commit) {
  for (const NodeRef ref : request.children) {
    Node* child = workspace_.nodes.find(ref);
    if (child == nullptr) continue;
    NodeDetails& details = *child->details;
    const bool kept = std::exchange(details.committed, true);
    if (commit.commit == CommitId::none) {
      // The store cannot reject this attempt, so the child stays whatever becomes of an earlier one.
      details.origin = {};
    } else if (!kept) {
      NodeTable::for_each_under(*child, [&](Node& node) { node.details->origin = commit; });
      workspace_.pending.extras().is_origin = true;
    } else if (details.origin.commit != commit.commit) {
      // It has the body that an earlier attempt gave it, so this one must be made again if that is rejected.
      premises_.add_origin(details.origin);
    }
  }
}

void Committer::amend(Amend& call) {
  PendingCommits& pending = workspace_.pending;
  pending.open(workspace_.documents.space(call.amendment.stream.space()), {});
  pending.extras().amendments.push_back(call.amendment);
  Sequel& sequel = pending.sequel();
  sequel.done = std::move(call.done);
  sequel.name = Value::string(call.amendment.verb == Amendment::Verb::retry ? "retry" : "discard");
  sequel.amendment = std::move(call.amendment);
}

bool Committer::try_write(Write& call, Document& document) {
  const Value& root = document.contents.value;
  DocumentWrite write{&document, {call.verb, AddressParts::path(call.address), {}, call.label}};
  if (!call.error && walk(root, write.operation.path).link) return false;
  if (!call.error) call.error = document.local ? std::nullopt : document.space->failure;
  if (!call.error) call.error = refusal(root, write.operation, document.name);
  if (call.error) {
    const Error error = began_at(*call.error, name_of(call.verb));
    workspace_.hooks.report(error);
    if (call.done) workspace_.hooks.finish(*call.done, error);
    return true;
  }
  write.operation.value = std::move(call.value);
  Value name = Value::string(name_of(call.verb));
  workspace_.replica.apply({&write, 1}, Author::edit, name);
  if (document.local) {
    if (call.done) workspace_.hooks.finish(*call.done);
    return true;
  }
  PendingCommits& pending = workspace_.pending;
  pending.open(*document.space, {});
  pending.add_write(document) = std::move(write.operation);
  if (workspace_.settings.names_commits) pending.extras().node = name_of(call.verb);
  Sequel& sequel = pending.sequel();
  sequel.done = std::move(call.done);
  sequel.name = std::move(name);
  return true;
}

}  // namespace weft::detail
