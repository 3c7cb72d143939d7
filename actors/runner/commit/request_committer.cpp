#include "actors/runner/commit/request_committer.hpp"

#include <utility>

namespace weft::detail {
namespace {

Aim aim_of(const DocumentWrite& write) {
  Aim aim;
  const Value* current = &write.document->contents.value;
  for (std::uint8_t depth = 1; depth <= write.operation.path.size() && current->is_container(); ++depth) {
    const Value& inner = child(*current, write.operation.path.keys()[depth - 1]);
    if (current->is_array()) aim = {depth, inner.absent()};
    current = &inner;
  }
  return aim;
}

}  // namespace

const char* name_of(Operation::Verb verb) {
  if (verb == Operation::Verb::declare) return "label";
  return verb == Operation::Verb::set ? "set" : "delete";
}

void RequestCommitter::finish_attempt(Node& node, Request& request, RunResult& result) {
  CommitBuilder::check(node, result);
  if (request.hooks && !result.error) request.hooks->before_commit(node.reads, result);
  parts_.builder.trace(node, result, &request);
  commit(node, request, result);
}

void RequestCommitter::finish_in_background(const Node& node, Request& request, RunResult& result) const {
  CommitBuilder::check(node, result);
  parts_.builder.trace(node, result, &request);
  request.error = result.error;
  if (!result.error) result.stamp();
}

void RequestCommitter::commit(Node& node, Request& request, RunResult& result) {
  RequestTable& requests = parts_.requests;
  if (result.error) return judge_failure(node, request, result);
  request.result = result.value;
  const std::vector<DocumentWrite>& writes = result.drafts.writes();
  const bool aims = request.blind && !writes.front().document->local;
  if (aims && !request.aimed) request.aimed = {aim_of(writes.front()), result.space->revision};
  const CommitId id = parts_.builder.commit(node, result, &request);
  if (aims) {
    parts_.pending.set_kind(*result.space, Commit::Kind::write, request.aimed->aim);
    parts_.pending.extras().aimed_at = request.aimed->basis;
  }
  tie_children(request, id != CommitId::none ? SpaceCommit{result.space->id, id} : SpaceCommit{});
  if (id != CommitId::none) {
    if (request.first_commit == CommitId::none) request.first_commit = id;
    parts_.pending.on_verdict().request = request.ticket;
    requests.attempted(request, request.stream && node.handler()->confirmed);
  }
  parts_.builder.follow_up(node, result, &request, id);
  if (id == CommitId::none) requests.end(request, Ending::handled);
}

void RequestCommitter::judge_failure(const Node& node, Request& request, const RunResult& result) {
  request.error = began_at(*result.error, request.title());
  Premises& premises = parts_.builder.gather_premises(node, result, &request);
  Space* judge = request.pull || request.blind ? nullptr : premises.any_space();
  if (!parts_.requests.fail(request, judge)) return;
  Space& space = request.stream ? *request.space : *judge;
  premises.add_to_commit(space);
  parts_.builder.keep_in_order(space, request);
}

void RequestCommitter::redo(Request& edit, Space& space) {
  Rejection conflict;
  conflict.commit = parts_.pending.skip();
  parts_.requests.undo_children(edit);
  parts_.requests.conflicted(edit, space, conflict);
}

void RequestCommitter::tie_children(const Request& request, SpaceCommit commit) {
  for (const NodeRef ref : request.children) {
    Node* child = parts_.nodes.find(ref);
    if (child == nullptr) continue;
    NodeDetails& details = *child->details;
    const bool kept = std::exchange(details.ownership.committed, true);
    if (commit.commit == CommitId::none) {
      // The store cannot reject this attempt, so the child stays whatever becomes of an earlier one.
      details.ownership.origin = {};
    } else if (!kept) {
      for_each_under(*child, [&](Node& node) { node.details->ownership.origin = commit; });
      parts_.pending.extras().is_origin = true;
    } else if (details.ownership.origin.commit != commit.commit) {
      // The child has the body that an earlier attempt gave it. If that attempt is rejected, so must this be.
      parts_.builder.premises().add_origin(details.ownership.origin);
    }
  }
}

void RequestCommitter::amend(Amend& call) {
  PendingCommits& pending = parts_.pending;
  pending.open(parts_.documents.space(call.amendment.stream.space()), {});
  pending.extras().amendments.push_back(call.amendment);
  OnVerdict& on_verdict = pending.on_verdict();
  on_verdict.done = std::move(call.done);
  on_verdict.name = Value::string(call.amendment.verb == Amendment::Verb::retry ? "retry" : "discard");
  on_verdict.amendment = std::move(call.amendment);
}

bool RequestCommitter::try_write(Write& call, Document& document) {
  const Value& root = document.contents.value;
  DocumentWrite write{&document, {call.verb, AddressParts::path(call.address), {}, call.label}};
  if (!call.error && walk(root, write.operation.path).link) return false;
  if (!call.error) call.error = document.local ? std::nullopt : document.space->failure;
  if (!call.error) call.error = refusal(root, write.operation, document.name);
  if (call.error) {
    const Error error = began_at(*call.error, name_of(call.verb));
    parts_.hooks.report(error);
    if (call.done) parts_.hooks.finish(*call.done, error);
    return true;
  }
  write.operation.value = std::move(call.value);
  Value name = Value::string(name_of(call.verb));
  if (document.local) {
    parts_.replica.apply(write, {Author::edit, name});
    if (call.done) parts_.hooks.finish(*call.done);
    return true;
  }
  PendingCommits& pending = parts_.pending;
  const CommitId id = pending.open(*document.space, {}).id;
  pending.set_kind(*document.space, Commit::Kind::write, aim_of(write));
  parts_.replica.apply({&write, 1}, {Author::edit, name}, {document.space->id, id});
  pending.add_write(document) = std::move(write.operation);
  if (parts_.settings.names_commits) pending.name_author(name);
  OnVerdict& on_verdict = pending.on_verdict();
  on_verdict.done = std::move(call.done);
  on_verdict.name = std::move(name);
  return true;
}

}  // namespace weft::detail
