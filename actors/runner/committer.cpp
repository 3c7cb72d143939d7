#include "actors/runner/committer.hpp"

#include "actors/runner/reads.hpp"
#include "actors/runner/resumption.hpp"
#include "messages/digest.hpp"
#include "messages/link.hpp"

#include <algorithm>

namespace weft::detail {
namespace {

using Verb = Operation::Verb;

bool resumable(const Node& node) { return node.details && node.details->resumable && node.view() == nullptr; }

/// Whether the stamps of an unchanged output are other than its run would leave (L2).
bool needs_stamp(const Document& output, const LabelSet& label) {
  if (output.contents.labels.empty()) return !label.empty();
  LabelTree stamped = output.contents.labels;
  stamped.stamp({}, label);
  return stamped != output.contents.labels;
}

/// Most runs do: those of a plain effect, and of a plain computation that reads stored values and no label.
bool gives_only_its_result(const Transaction& transaction) {
  const Node& node = transaction.node();
  if (node.details || node.removed || node.failure || transaction.left_pending() || !transaction.plain())
    return false;
  const Document* output = node.output;
  if (output == nullptr) return true;
  const auto plain = [output](const Read& read) {
    return !read.failure && &*read.document != output && (output->local || !read.document->local);
  };
  return !transaction.result.absent() && transaction.label.empty() && output->contents.labels.empty() &&
         (output->local || !output->space->failure) && transaction.untracked.empty() &&
         std::ranges::all_of(node.reads, plain);
}

}  // namespace

void Committer::finish_run(Transaction& transaction) {
  Node& node = transaction.node();
  if (!gives_only_its_result(transaction)) {
    finish_any_run(transaction);
    return;
  }
  node.last_commit = CommitId::none;
  if (Document* output = node.output) {
    if (output->contents.value != transaction.result) {
      workspace_.replica.replace_output(node, transaction.result);
      if (!output->local) {
        PendingCommits& pending = workspace_.pending;
        node.last_commit = pending.open(*output->space, node.ref()).id;
        for (const Read& read : node.reads) pending.add_read(*read.document, read.path, read.seen);
        pending.add_write(*output).value = std::move(transaction.result);
        if (workspace_.settings.names_commits) name_commit(node);
      }
    }
    node.result = output->contents.value;
  }
  if (workspace_.hooks.tracing()) trace(transaction);
}

void Committer::name_commit(const Node& node) { workspace_.pending.extras().node = node.name(); }

void Committer::finish_any_run(Transaction& transaction) {
  Node& node = transaction.node();
  if (node.removed) {
    workspace_.nodes.run_cleanups(node);
    return;
  }
  node.last_commit = CommitId::none;
  if (transaction.left_pending()) {
    leave_pending(transaction);
    return;
  }
  prepare(transaction, node.output != nullptr && node.task() == nullptr);
  if (!transaction.error) {
    if (node.details) {
      drop_children(node,
                    [&](const Node& child) { return child.details->claimed_in != transaction.serial(); });
    }
    node.last_commit = commit(transaction);
  }
  if (node.task() != nullptr && !transaction.error) {
    node.task()->label = transaction.label;
    await_result(transaction);
  } else if (node.output != nullptr) {
    conclude_output(transaction);
  }
  // An acting half whose pure half has failed did not act, and that error has been seen to already.
  if (const Node* half = node.pure_half(); half != nullptr && half->failure) return;
  if (workspace_.hooks.tracing()) trace(transaction);
  if (node.view() == nullptr) {
    announce(transaction);
  } else if (!transaction.error) {
    keep(transaction, node.shadow()->record);
  }
}

void Committer::drop_children(Node& owner, const std::function<bool(const Node&)>& dropped) {
  workspace_.nodes.remove_children(owner, [&](Node& child) {
    if (!dropped(child)) return false;
    void_observations(workspace_, child);
    return true;
  });
}

void Committer::publish_run(Transaction& transaction, const Ref<const Failure>& failure, bool finished) {
  Node& node = transaction.node();
  const bool pending = failure && failure->pending;
  if (failure && !pending) transaction.error = failure->error;
  prepare(transaction, !pending);
  node.last_commit = transaction.error ? CommitId::none : commit(transaction);
  if (finished) {
    conclude_output(transaction);
  } else {
    if (!pending)
      set_failure(node,
                  failure ? Ref<Failure>::make(node.ref(), failure->error, failure->label) : Ref<Failure>());
    await_result(transaction);
  }
  if (finished || (!transaction.error && node.task() != nullptr)) announce(transaction);
}

void Committer::announce(Transaction& transaction) {
  Node& node = transaction.node();
  if (!transaction.error) {
    if (node.details) workspace_.boundaries.recover(node);
    follow_up(transaction, node.last_commit);
  } else if (node.reports_errors()) {
    workspace_.boundaries.escape(node, *transaction.error);
  }
}

void Committer::finish_landing(Transaction& transaction) {
  Node& task = transaction.node();
  const Landing& landing = *task.task()->landing;
  transaction.label = task.task()->label;
  transaction.result = landing.value;
  if (landing.error) transaction.error = began_at(*landing.error, task.name());
  prepare(transaction, true);
  task.last_commit = transaction.error ? CommitId::none : commit(transaction);
  conclude_output(transaction);
  if (transaction.error && task.reports_errors() && task.view() == nullptr)
    workspace_.boundaries.escape(task, *transaction.error);
}

void Committer::leave_pending(const Transaction& transaction) {
  Node& node = transaction.node();
  if (node.task() != nullptr) workspace_.tasks.abort(node);
  if (node.output != nullptr) await_result(transaction);
}

/// A task that has had a result goes on giving it. Any other computation is pending (T2).
void Committer::await_result(const Transaction& transaction) {
  Node& node = transaction.node();
  node.result = node.output->contents.value;
  if (node.task() != nullptr) workspace_.tasks.note_pending(node);
  if (node.task() != nullptr && node.task()->has_result) return;
  set_failure(node, Ref<Failure>::make(node.ref(), Error(ErrorCode::absent, "it is pending"),
                                       transaction.label, true));
}

void Committer::conclude_output(const Transaction& transaction) {
  Node& node = transaction.node();
  node.result = node.output->contents.value;
  if (transaction.error) {
    set_failure(node, Ref<Failure>::make(node.ref(), *transaction.error, transaction.label));
  } else if (node.failure) {
    set_failure(node, {});
  }
  if (node.task() != nullptr) workspace_.tasks.note_result(node);
  if (!resumable(node)) return;
  if (node.last_commit == CommitId::none) workspace_.pending.open(*node.output->space, {});
  workspace_.pending.extras().observation.emplace(node.output->name, observe(node));
}

void Committer::stamp(Transaction& transaction) {
  for (DocumentWrite& write : transaction.drafts.writes()) {
    if (write.operation.verb != Verb::declare) write.operation.label.add(transaction.label);
  }
}

void Committer::keep(Transaction& transaction, RunRecord& record) {
  record.untracked = std::exchange(transaction.untracked, {});
  record.sent = std::exchange(transaction.sent, {});
  record.actions = std::exchange(transaction.actions, {});
  record.label = transaction.label;
}

/// Completes the writes, or fails the transaction.
void Committer::prepare(Transaction& transaction, bool with_result) {
  if (transaction.error) return;
  try {
    if (!transaction.drafts.empty()) transaction.drafts.check();
    if (with_result) add_result(transaction);
  } catch (const Error& error) {
    transaction.error = began_at(error, transaction.node().name());
  }
}

void Committer::add_result(Transaction& transaction) {
  Document& output = *transaction.node().output;
  Verb verb = transaction.result.absent() ? Verb::erase : Verb::set;
  if (output.contents.value == transaction.result && !transaction.drafts.wrote(output)) {
    if (!needs_stamp(output, transaction.label)) return;
    verb = Verb::stamp;
  }
  transaction.claim_space(output);
  transaction.drafts.writes().push_back(
      {&output, {verb, {}, verb == Verb::set ? std::move(transaction.result) : Value()}});
}

Space* Committer::space_of(const Transaction& transaction) {
  if (transaction.space != nullptr) return transaction.space;
  // It writes nothing that is stored, but the events that it sends are (S5).
  for (const Sent& sent : transaction.sent) {
    if (sent.stream.scope() != Address::Scope::local) return &workspace_.documents.space(sent.stream.space());
  }
  const Request* request = transaction.request();
  if (transaction.actions.empty() && (request == nullptr || request->children.empty())) return nullptr;
  // Its `after_commit` actions and its children must not rest on a pending write that the store may yet
  // reject.
  const std::vector<Read>& tracked = transaction.node().reads;
  for (const std::vector<Read>* reads : {&tracked, &transaction.untracked}) {
    for (const Read& read : *reads) {
      if (read.document->has_pending_writes()) return read.document->space;
    }
  }
  return nullptr;
}

CommitId Committer::commit(Transaction& transaction) {
  std::vector<DocumentWrite>& writes = transaction.drafts.writes();
  if (!transaction.label.empty()) stamp(transaction);
  if (transaction.node().view() != nullptr) {
    workspace_.views.overlays.add_side_writes(transaction.node(), writes);
    if (!writes.empty()) apply(transaction, CommitId::none);
    return CommitId::none;
  }
  CommitId id = CommitId::none;
  if (Space* space = transaction.space = space_of(transaction)) {
    const Request* request = transaction.request();
    id = workspace_.pending.open(*space, request == nullptr ? transaction.node().ref() : NodeRef{}).id;
    describe_to_store(transaction);
  }
  if (writes.empty()) return id;
  apply(transaction, id);
  for (DocumentWrite& write : writes) {
    if (!write.document->local) {
      workspace_.pending.add_write(*write.document) = std::move(write.operation);
    } else if (id != CommitId::none) {
      workspace_.pending.sequel().local_documents.emplace_back(*write.document);
      workspace_.pending.extras().is_origin = true;
    }
  }
  return id;
}

void Committer::describe_to_store(Transaction& transaction) {
  PendingCommits& pending = workspace_.pending;
  premises_.add(transaction.node().reads, transaction.untracked);
  if (const Node& node = transaction.node(); node.details) premises_.add_origin(node.details->origin);
  if (!transaction.forgotten.empty()) pending.extras().forgotten = transaction.forgotten;
  for (const DocumentName& piece : transaction.removed_pieces)
    pending.extras().amendments.push_back({Amendment::Verb::discard_for_piece, piece, {.all = true}});
  if (workspace_.settings.names_commits) name_commit(transaction.node());
  if (!transaction.trigger.empty()) pending.sequel().trigger = transaction.trigger;
  const Request* event = transaction.request();
  if (event == nullptr || !event->stream) return;
  CommitExtras& extras = pending.extras();
  extras.handles = event->id;
  extras.result = transaction.result;
  requests_.name_in_commit(*event);
}

void Committer::apply(Transaction& transaction, CommitId commit) {
  Node& node = transaction.node();
  const Request* request = transaction.request();
  Journal& journal = workspace_.journal;
  const auto written = [&](const Document& document) {
    return &document == node.output || transaction.drafts.wrote(document);
  };
  boost::container::small_vector<Blindfold, 1> blindfolds;
  if (request == nullptr) {
    blindfolds.emplace_back(node, journal.now(), written);
  } else if (const std::vector<Node*>* members = workspace_.nodes.group(request->group)) {
    for (Node* member : *members) blindfolds.emplace_back(*member, journal.now(), written);
  }
  const SpaceCommit carrier{transaction.space != nullptr ? transaction.space->id : SpaceId{}, commit};
  if (request == nullptr) {
    workspace_.replica.apply(transaction.drafts.writes(), &node, carrier);
  } else {
    workspace_.replica.apply(transaction.drafts.writes(), request->stream ? Author::handler : Author::edit,
                             request->name, carrier);
  }
  for (const Blindfold& blindfold : blindfolds) blindfold.lift(journal.now());
}

/// Launches what a committed run sent, and sees to its `after_commit` actions.
void Committer::follow_up(Transaction& transaction, CommitId commit) {
  if (transaction.sent.empty() && transaction.actions.empty()) return;
  const std::string name = transaction.node().name();
  std::optional<SpaceCommit> origin;
  if (commit != CommitId::none) {
    origin = {transaction.space->id, commit};
    Sequel& sequel = workspace_.pending.sequel();
    sequel.name = Value::string(name);
    sequel.after_commit = std::exchange(transaction.actions, {});
  }
  const Request* cause = transaction.request();
  std::uint64_t ordinal = 0;
  for (const Sent& sent : transaction.sent) {
    // The follow-ups of an event have the same ids on every attempt, and on every runtime.
    const EventId id = cause != nullptr && cause->stream
                           ? Digest("follow-up").add(cause->id.high).add(cause->id.low).add(ordinal++).id()
                           : intake_.fresh_id();
    if (transaction.node().kind == NodeKind::edit && sent.after == Duration::zero())
      intake_.trace_send(sent.stream, sent.payload, std::nullopt);
    intake_.add(id, sent, transaction.label, origin);
  }
  intake_.end_refused();
  for (const auto& action : transaction.actions) workspace_.hooks.call(name, action);
}

void Committer::set_failure(Node& node, Ref<const Failure> failure) {
  const bool same =
      node.failure && failure ? node.failure->error == failure->error : !node.failure && !failure;
  node.failure = std::move(failure);
  if (same) return;
  workspace_.nodes.announce_failure(node);
  if (node.is_pure_half()) workspace_.boundaries.note_pure_half(node);
}

void Committer::note_trigger(Node& node, const LabelSet& label) {
  LabelSet& trigger = node.detail().trigger;
  if (!label.beyond(trigger)) return;
  trigger.add(label);
  if (!node.live || node.gated()) store_observation(node);
}

void Committer::store_observation(const Node& node) {
  if (!resumable(node) || !node.has_run || node.must_run || node.pending()) return;
  if (node.task() != nullptr && node.task()->flight) return;
  Observation observation = observe(node);
  observation.trigger = node.details->trigger;
  workspace_.pending.open(*node.output->space, {});
  workspace_.pending.extras().observation.emplace(node.output->name, std::move(observation));
}

void Committer::trace(const Transaction& transaction) const {
  const Node& node = transaction.node();
  const Request* request = transaction.request();
  std::string transition = node.view() != nullptr ? node.view()->name : std::string();
  if (request != nullptr && request->rehearsal) transition = node.name();
  workspace_.hooks.trace(RunTrace{node.name(), node.kind, distinct_causes(node), transaction.error,
                                  node.began, workspace_.clock.now(), std::move(transition),
                                  node.is_pure_half()});
}

}  // namespace weft::detail
