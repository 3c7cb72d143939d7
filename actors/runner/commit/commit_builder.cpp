#include "actors/runner/commit/commit_builder.hpp"

#include "actors/runner/nodes/reads.hpp"
#include "messages/data/digest.hpp"

#include <boost/container/small_vector.hpp>

namespace weft::detail {

void CommitBuilder::check(const Node& node, RunResult& result) {
  if (result.error || result.drafts.empty()) return;
  try {
    result.drafts.check();
  } catch (const Error& error) {
    result.error = began_at(error, node.name());
  }
}

Space* CommitBuilder::space_of(const Node& node, const RunResult& result, const Request* request) {
  if (result.space != nullptr) return result.space;
  // The run writes nothing that is stored, but the events that it sends are (S5).
  for (const Sent& sent : result.sent) {
    if (sent.stream.scope() != Address::Scope::local) return &parts_.documents.space(sent.stream.space());
  }
  // An edit stands or falls with the pending writes that it read (H2), and so do `after_commit` actions.
  const bool judged = !result.actions.empty() || (request != nullptr && !request->pull);
  return judged && parts_.pending.size() != 0 ? gather_premises(node, result, request).pending_space()
                                              : nullptr;
}

Premises& CommitBuilder::gather_premises(const Node& node, const RunResult& result, const Request* request) {
  using Search = Premises::Search;
  const bool has_lost = request != nullptr ? request->first_commit != CommitId::none : node.has_lost;
  const bool only_output =
      node.kind == Node::Kind::computation && result.sent.empty() && result.actions.empty();
  const Search search = has_lost ? Search::thorough : Search::quick;
  premises_.gather(node.reads, result.untracked, only_output ? Search::for_output : search);
  return premises_;
}

void CommitBuilder::keep_in_order(Space& space, const Request& request) {
  parts_.pending.set_kind(space, request.stream ? Commit::Kind::event : Commit::Kind::edit);
  if (request.stream) parts_.pending.extras().lane = request.lane;
  if (request.lost_races != 0) parts_.pending.extras().lost_races = request.lost_races;
}

CommitId CommitBuilder::commit(Node& node, RunResult& result, const Request* request) {
  std::vector<DocumentWrite>& writes = result.drafts.writes();
  if (!result.label.empty()) result.stamp();
  if (node.branch() != nullptr) {
    if (!writes.empty()) apply(node, result, request, CommitId::none);
    return CommitId::none;
  }
  PendingCommits& pending = parts_.pending;
  CommitId id = CommitId::none;
  if (Space* space = result.space = space_of(node, result, request)) {
    id = pending.open(*space, request == nullptr ? node.ref() : NodeRef{}).id;
    describe_to_store(node, result, request);
  }
  if (writes.empty()) return id;
  apply(node, result, request, id);
  for (DocumentWrite& write : writes) {
    if (!write.document->local) {
      pending.add_write(*write.document) = std::move(write.operation);
    } else if (id != CommitId::none) {
      pending.on_verdict().local_documents.emplace_back(*write.document);
      pending.extras().is_origin = true;
    }
  }
  return id;
}

void CommitBuilder::describe_to_store(const Node& node, RunResult& result, const Request* request) {
  PendingCommits& pending = parts_.pending;
  gather_premises(node, result, request).add_to_commit(*result.space);
  if (request != nullptr) keep_in_order(*result.space, *request);
  if (node.kind == Node::Kind::effect) pending.set_kind(*result.space, Commit::Kind::effect);
  if (node.details) premises_.add_origin(node.details->ownership.origin);
  if (!result.forgotten.empty()) pending.extras().forgotten = result.forgotten;
  for (const DocumentName& piece : result.removed_pieces)
    pending.extras().amendments.push_back({Amendment::Verb::discard_for_piece, piece, {.all = true}});
  if (parts_.settings.names_commits) pending.name_author(Value::string(node.name()));
  if (!result.trigger.empty()) pending.on_verdict().trigger = result.trigger;

  if (request == nullptr || !request->stream) return;
  CommitExtras& extras = pending.extras();
  extras.handles = request->id;
  extras.result = result.value;
  parts_.requests.name_in_commit(*request);
}

void CommitBuilder::apply(Node& node, RunResult& result, const Request* request, CommitId commit) {
  const Journal& journal = parts_.journal;
  const auto written = [&](const Document& document) {
    return &document == node.output || result.drafts.wrote(document);
  };
  // A node is not woken by its own writes, nor an effect by an edit of its change group.
  boost::container::small_vector<OwnWriteFilter, 1> filters;
  if (request == nullptr) {
    filters.emplace_back(node, journal.now(), written);
  } else if (const std::vector<Node*>* members = parts_.nodes.group(request->group)) {
    for (Node* member : *members) filters.emplace_back(*member, journal.now(), written);
  }
  const Writer writer = request == nullptr
                            ? node.as_writer()
                            : Writer{request->stream ? Author::handler : Author::edit, request->name};
  parts_.replica.apply(result.drafts.writes(), writer,
                       {result.space != nullptr ? result.space->id : SpaceId{}, commit});
  for (const OwnWriteFilter& filter : filters) filter.lift(journal.now());
}

void CommitBuilder::follow_up(const Node& node, RunResult& result, const Request* request, CommitId commit) {
  if (result.sent.empty() && result.actions.empty()) return;
  const std::string name = node.name();
  std::optional<SpaceCommit> origin;
  if (commit != CommitId::none) {
    origin = {result.space->id, commit};
    OnVerdict& on_verdict = parts_.pending.on_verdict();
    on_verdict.name = Value::string(name);
    on_verdict.after_commit = std::exchange(result.actions, {});
  }
  EventIntake& intake = parts_.intake;
  std::uint64_t ordinal = 0;
  for (const Sent& sent : result.sent) {
    // The follow-ups of an event have the same ids on every attempt, and on every runtime.
    const EventId id =
        request != nullptr && request->stream
            ? Digest("follow-up").add(request->id.high).add(request->id.low).add(ordinal++).id()
            : intake.fresh_id();
    if (node.kind == Node::Kind::edit && sent.after == Duration::zero())
      intake.trace_send(sent.stream, sent.payload, std::nullopt);
    intake.add(id, sent, result.label, origin, node.kind == Node::Kind::edit);
  }
  intake.end_refused();
  for (const auto& action : result.actions) parts_.hooks.call(name, action);
}

void CommitBuilder::send_trace(const Node& node, const RunResult& result, const Request* request) const {
  std::string transition = node.branch() != nullptr ? node.branch()->name : std::string();
  if (request != nullptr && request->in_background()) transition = node.name();
  parts_.hooks.trace(RunTrace{node.name(), node.public_kind(), distinct_causes(node), result.error,
                              node.began, parts_.clock.now(), std::move(transition), node.is_pure_half()});
}

}  // namespace weft::detail
