#include "actors/runner/publisher.hpp"

#include "actors/runner/reads.hpp"

namespace weft::detail {
namespace {

bool has_own_run(const Node& node) {
  return node.kind == NodeKind::computation && node.output != nullptr &&
         node.shadow()->stage == Shadow::Stage::own;
}

/// An effect runs only after its transition is published, and may then drop the nodes under it.
bool under_effect(const Node& node) {
  const Node* owner = node.owner();
  while (owner != nullptr && owner->kind != NodeKind::effect) owner = owner->owner();
  return owner != nullptr;
}

/// Whether it is an effect whose key that owner has too. If both versions have made one, the mainline's stays
/// (R5).
bool has_twin(const Node& child, const Node& owner) {
  return child.kind == NodeKind::effect && owner.details &&
         owner.details->keyed_children.contains(child.details->key);
}

void fill(Transaction& transaction, RunRecord& record) {
  transaction.sent = std::move(record.sent);
  transaction.actions = std::move(record.actions);
  transaction.label = record.label;
}

void add_writes(Transaction& transaction, std::vector<DocumentWrite>& writes) {
  try {
    for (DocumentWrite& write : writes) transaction.add_write(*write.document, std::move(write.operation));
  } catch (const Error& error) {
    transaction.error = began_at(error, transaction.node().name());
  }
}

}  // namespace

void Publisher::publish_edit(PendingTransition& transition, Node& stand_in, Request& edit) {
  stand_in.title = edit.name;
  stand_in.reads = transition.demand->reads;
  // It has read the writes of the transitions before it, which are the mainline's now.
  for (Read& read : stand_in.reads) look_again(read, workspace_.journal.now());
  Transaction& transaction = refresher_.begin(stand_in, &edit);
  fill(transaction, transition.edit.rehearsal->record);
  add_writes(transaction, transition.writes);
  committer_.publish_attempt(transaction);
  transaction.clear();
  stand_in.reads.clear();
}

void Publisher::publish_work(View& view) {
  NodeTable& nodes = workspace_.nodes;
  std::vector<Run> runs = take_runs(view);
  drop_replaced(view);
  const std::vector<NodeRef> bereft = promote_made(view);
  for (Run& run : runs) {
    Node* source = nodes.find(run.source);
    Node* target = nodes.find(run.target);
    if (source != nullptr && target != nullptr) install(run, *source, *target);
  }
  for (const NodeRef ref : bereft) {
    Node* owner = nodes.find(ref);
    if (owner != nullptr && owner->kind <= NodeKind::effect) workspace_.journal.invalidate(*owner);
  }
}

/// Writers come before their readers, as the store must see them.
std::vector<Publisher::Run> Publisher::take_runs(View& view) const {
  std::vector<Run> runs;
  runs.reserve(view.nodes.size());
  std::vector<std::pair<Node*, bool>> stack;
  for (const NodeRef ref : std::exchange(view.nodes, {})) {
    Node* start = workspace_.nodes.find(ref);
    // Urgent work is waiting, and the later steps need not look at these again.
    if (!view.set_aside(start)) view.nodes.push_back(ref);
    if (start != nullptr && has_own_run(*start)) stack.emplace_back(start, false);
    while (!stack.empty()) {
      const auto [node, expanded] = stack.back();
      if (expanded) {
        Shadow& shadow = *node->shadow();
        runs.push_back({node->ref(), (shadow.original != nullptr ? shadow.original : node)->ref(),
                        std::exchange(shadow.record, {}), node->output->contents.value, node->failure});
      }
      if (expanded || node->listed) {
        stack.pop_back();
        continue;
      }
      node->listed = true;
      stack.back().second = true;
      for (const Read& read : node->reads) {
        read.document->for_each_writer(read.path, [&](Node& writer, bool /*envelope*/) {
          if (!writer.listed && has_own_run(writer)) stack.emplace_back(&writer, false);
        });
      }
    }
  }
  for (const Run& run : runs) workspace_.nodes[run.source.id].listed = false;
  return runs;
}

/// Does to each original what a run would have: it loses the children that were not kept, and is cleaned up.
void Publisher::drop_replaced(const View& view) {
  NodeTable& nodes = workspace_.nodes;
  for (const NodeRef ref : view.nodes) {
    Node* shadow = nodes.find(ref);
    if (shadow == nullptr || !has_own_run(*shadow) || shadow->shadow()->made()) continue;
    Node& original = *shadow->shadow()->original;
    committer_.drop_children(original, [&](const Node& child) {
      return workspace_.views.find(view, child) == nullptr && !has_twin(child, *shadow);
    });
    nodes.remove_children(
        *shadow, [&](const Node& child) { return child.shadow()->made() && has_twin(child, original); });
    nodes.run_cleanups(original);
    if (!shadow->details->cleanups.empty())
      original.detail().cleanups = std::exchange(shadow->details->cleanups, {});
  }
}

std::vector<NodeRef> Publisher::promote_made(const View& view) {
  NodeTable& nodes = workspace_.nodes;
  std::vector<NodeRef> bereft;
  for (const NodeRef ref : view.nodes) {
    Node* node = nodes.find(ref);
    if (node == nullptr || !node->shadow()->made()) continue;
    Node* owner = node->owner()->view() != nullptr ? node->owner()->shadow()->original : node->owner();
    if (!nodes.promote(*node, owner, [this](Document& document) -> Document& { return base(document); })) {
      // Its owner runs again, and finds the name taken as it would have with no transition.
      if (owner != nullptr) bereft.push_back(owner->ref());
      nodes.remove(*node);
      continue;
    }
    node->failure = {};
    node->awaits_task = false;
    if (node->kind <= NodeKind::effect) workspace_.journal.recheck(*node);
  }
  return bereft;
}

bool Publisher::move_to_mainline(std::vector<Read>& reads) const {
  bool same = true;
  for (Read& read : reads) {
    read.document = Pin(base(*read.document));
    read.tick = {};
    same = !differs_on_looking(read, workspace_.journal.now()) && same;
  }
  return same;
}

void Publisher::install(Run& run, Node& source, Node& target) {
  Journal& journal = workspace_.journal;
  const bool finished = source.has_run && !source.must_run;
  const auto same_place = [this](const Read& made, const Read& had) {
    return &base(*made.document) == &*had.document && made.depth == had.depth && made.path == had.path;
  };
  const bool same_reads = &source != &target && std::ranges::equal(source.reads, target.reads, same_place);
  // Urgent work has given it the same inputs, so it has already sent and written what the private run did.
  const bool overtaken =
      same_reads && target.task() == nullptr && !target.must_run &&
      std::ranges::none_of(target.reads, [&](Read& read) { return differs(read, journal.now()); });
  if (&source != &target) {
    target.reads = std::exchange(source.reads, {});
    target.causes = source.causes;
    target.began = source.began;
    target.has_run = source.has_run;
    target.gate_applies = source.gate_applies;
  }
  target.restarting = source.restarting;
  target.reads_changed = target.reads_changed || !same_reads;
  if (target.reads_changed) workspace_.nodes.note_new_reads(target);
  workspace_.nodes.guard_output(target);
  const bool failed = run.failure && !run.failure->pending;
  if (!move_to_mainline(target.reads) || !finished ||
      (failed && !overtaken && target.reports_errors() && under_effect(target))) {
    journal.invalidate(target);
    return;
  }
  if (overtaken) {
    journal.recheck(target);
    return;
  }
  Ref<Flight> flight;
  if (TaskState* task = target.task()) {
    flight = std::move(source.task()->flight);
    workspace_.tasks.abort(target);
    task->has_result = source.task()->has_result;
    task->label = source.task()->label;
  }
  const auto awaited = [](const Read& read) { return read.failure && read.failure->pending; };
  commit(run, target, !flight && std::ranges::none_of(target.reads, awaited));
  if (flight) workspace_.tasks.take_over(target, std::move(flight));
  target.must_run = false;
  if (target.gated()) journal.report.gate_notes.push_back({GateNote::Kind::ran, target.id, target.began});
  journal.recheck(target);
}

void Publisher::commit(Run& run, Node& target, bool finished) {
  Transaction& transaction = refresher_.begin(target, nullptr);
  fill(transaction, run.record);
  if (run.failure) transaction.label.add(run.failure->label);
  move_to_mainline(transaction.untracked = std::move(run.record.untracked));
  for (Read& read : transaction.untracked) look_again(read, workspace_.journal.now());
  transaction.result = std::move(run.output);
  for (DocumentWrite& write : run.record.writes) write.document = &base(*write.document);
  add_writes(transaction, run.record.writes);
  committer_.publish_run(transaction, run.failure, finished);
  transaction.clear();
}

}  // namespace weft::detail
