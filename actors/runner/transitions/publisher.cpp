#include "actors/runner/transitions/publisher.hpp"

#include "actors/runner/nodes/reads.hpp"
#include "actors/runner/nodes/surfaces.hpp"

namespace weft::detail {
namespace {

bool has_own_run(const Node& node) {
  return node.kind == Node::Kind::computation && node.output != nullptr &&
         shadow_of(node)->stage == Shadow::Stage::own;
}

/// An effect runs only after its transition is published, and may then drop the nodes under it.
bool under_effect(const Node& node) {
  const Node* owner = node.owner();
  while (owner != nullptr && owner->kind != Node::Kind::effect) owner = owner->owner();
  return owner != nullptr;
}

/// That owner's child with the same key, or null.
const Node* namesake(const Node& child, const Node& owner) {
  if (!owner.details) return nullptr;
  const auto& children = owner.details->ownership.keyed_children;
  const auto found = children.find(child.details->ownership.key);
  return found == children.end() ? nullptr : found->second;
}

bool same_body(const Node& left, const Node& right) {
  return left.details->ownership.body_digest == right.details->ownership.body_digest;
}

/// Whether it is an effect that that owner has too. If both versions have made one, the mainline's stays
/// (H10).
bool has_twin(const Node& child, const Node& owner) {
  const Node* other = namesake(child, owner);
  return child.kind == Node::Kind::effect && other != nullptr && same_body(child, *other);
}

/// Puts together again what a run in the background gave out.
RunResult result_of(const Node& node, std::unique_ptr<RunResult> kept, std::vector<DocumentWrite>& writes) {
  RunResult result = kept ? std::move(*kept) : RunResult();
  if (node.details) result.trigger = node.details->trigger;
  try {
    for (DocumentWrite& write : writes) result.add_write(*write.document, std::move(write.operation));
  } catch (const Error& error) {
    result.error = began_at(error, node.name());
  }
  return result;
}

}  // namespace

void Publisher::publish_edit(PendingTransition& transition, Node& edits, Request& edit) {
  edits.title = edit.name;
  edits.reads = transition.demand->reads;
  // It has read the writes of the transitions before it, which are the mainline's now.
  for (Read& read : edits.reads) look_again(read, parts_.journal.now());
  RunResult result = result_of(edits, std::move(transition.attempt().kept), transition.writes);
  parts_.request_committer.commit(edits, edit, result);
  edits.reads.clear();
}

void Publisher::publish_work(View& view) {
  NodeTable& nodes = parts_.nodes;
  std::vector<Run> runs = take_runs(view);
  for (Run& run : runs) drop_repeats(run);
  drop_replaced(view);
  const std::vector<NodeRef> bereft = promote_made(view);
  for (Run& run : runs) {
    Node* source = nodes.find(run.source);
    Node* target = nodes.find(run.target);
    if (source != nullptr && target != nullptr) install(run, *source, *target);
  }
  for (const NodeRef ref : bereft) {
    Node* owner = nodes.find(ref);
    if (owner != nullptr && owner->is_reactive()) parts_.marks.invalidate(*owner);
  }
}

/// Writers come before their readers, as the store must see them.
std::vector<Publisher::Run> Publisher::take_runs(View& view) const {
  std::vector<Run> runs;
  runs.reserve(view.nodes.size());
  std::vector<std::pair<Node*, bool>> stack;
  for (const NodeRef ref : std::exchange(view.nodes, {})) {
    Node* start = parts_.nodes.find(ref);
    // Urgent work is waiting, and the later steps need not look at these again.
    if (!view.set_aside(start)) view.nodes.push_back(ref);
    if (start != nullptr && has_own_run(*start)) stack.emplace_back(start, false);
    while (!stack.empty()) {
      const auto [node, expanded] = stack.back();
      if (expanded) {
        Shadow& shadow = *shadow_of(*node);
        runs.push_back({node->ref(), (shadow.original != nullptr ? shadow.original : node)->ref(),
                        std::exchange(shadow.writes, {}), std::move(shadow.kept),
                        node->output->contents.value, node->failure});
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
  for (const Run& run : runs) parts_.nodes[run.source.id].listed = false;
  return runs;
}

void Publisher::drop_repeats(Run& run) const {
  const Node& child = parts_.nodes[run.source.id];
  if (!run.kept || !shadow_of(child)->made()) return;
  const Node* twin = base(*child.output).computation;
  const auto same = [this](const Read& made, const Read& had) {
    return &base(*made.document) == &*had.document && made.path == had.path && made.depth == had.depth &&
           made.seen.value() == had.seen.value() && made.seen.length() == had.seen.length();
  };
  if (twin == nullptr || twin->owner() == nullptr || !same_body(child, *twin) || !twin->has_run ||
      twin->must_run || twin->failure || twin->result != run.output ||
      !std::ranges::equal(child.reads, twin->reads, same))
    return;
  run.kept->sent.clear();
  run.kept->actions.clear();
}

/// Does to each original what a run would have: it loses the children that were not kept, and is cleaned up.
void Publisher::drop_replaced(const View& view) {
  NodeTable& nodes = parts_.nodes;
  for (const NodeRef ref : view.nodes) {
    Node* shadow = nodes.find(ref);
    if (shadow == nullptr || !has_own_run(*shadow) || shadow_of(*shadow)->made()) continue;
    Node& original = *shadow_of(*shadow)->original;
    parts_.disposal.drop_children(original, nullptr, [&](const Node& child) {
      if (parts_.views.find(view, child) != nullptr || has_twin(child, *shadow)) return Disposal::Fate::kept;
      return namesake(child, *shadow) != nullptr ? Disposal::Fate::replaced : Disposal::Fate::dropped;
    });
    nodes.remove_children(
        *shadow, [&](const Node& child) { return shadow_of(child)->made() && has_twin(child, original); });
    nodes.run_cleanups(original);
    if (!shadow->details->ownership.cleanups.empty())
      original.detail().ownership.cleanups = std::exchange(shadow->details->ownership.cleanups, {});
  }
}

std::vector<NodeRef> Publisher::promote_made(const View& view) {
  NodeTable& nodes = parts_.nodes;
  std::vector<NodeRef> bereft;
  for (const NodeRef ref : view.nodes) {
    Node* node = nodes.find(ref);
    if (node == nullptr || !shadow_of(*node)->made()) continue;
    Node* owner = view_of(*node->owner()) != nullptr ? shadow_of(*node->owner())->original : node->owner();
    if (!parts_.shadows.promote(*node, owner,
                                [this](Document& document) -> Document& { return base(document); })) {
      // Its owner runs again, and finds the name taken as it would have with no transition.
      if (owner != nullptr) bereft.push_back(owner->ref());
      nodes.remove(*node);
      continue;
    }
    node->failure = {};
    node->awaits_task = false;
    if (node->is_reactive()) parts_.marks.recheck(*node);
  }
  return bereft;
}

bool Publisher::move_to_mainline(std::vector<Read>& reads) const {
  bool same = true;
  for (Read& read : reads) {
    read.document = Pin(base(*read.document));
    read.tick = {};
    same = !differs_on_looking(read, parts_.journal.now()) && same;
  }
  return same;
}

void Publisher::install(Run& run, Node& source, Node& target) {
  Journal& journal = parts_.journal;
  const bool finished = source.has_run && !source.must_run;
  const auto same_place = [this](const Read& made, const Read& had) {
    return &base(*made.document) == &*had.document && made.depth == had.depth && made.path == had.path;
  };
  const bool same_reads = &source != &target && std::ranges::equal(source.reads, target.reads, same_place);
  // Urgent work has given it the same inputs, so it has already sent and written what the private run did.
  const bool overtaken =
      same_reads && target.task() == nullptr && !target.must_run && target.cycle() == nullptr &&
      std::ranges::none_of(target.reads, [&](Read& read) { return differs(read, journal.now()); });
  if (&source != &target) {
    // The rest of its cycle, if it is in one, finds it gone and starts again.
    if (target.details) target.details->cycle.reset();
    target.reads = std::exchange(source.reads, {});
    target.causes = source.causes;
    target.began = source.began;
    target.has_run = source.has_run;
    target.gate_applies = source.gate_applies;
  }
  target.restarting = source.restarting;
  target.reads_changed = target.reads_changed || !same_reads;
  if (target.reads_changed) parts_.nodes.note_new_reads(target);
  guard_output(parts_.journal, target);
  const bool failed = run.failure && !run.failure->pending;
  const bool peeks_hold = !run.kept || move_to_mainline(run.kept->untracked) || target.task() != nullptr;
  if (!move_to_mainline(target.reads) || !finished || (!peeks_hold && !overtaken) ||
      (failed && !overtaken && target.reports_errors() && under_effect(target))) {
    parts_.marks.invalidate(target);
    return;
  }
  if (overtaken) {
    parts_.marks.recheck(target);
    return;
  }
  Ref<Flight> flight;
  if (TaskState* task = target.task()) {
    flight = std::move(source.task()->flight);
    parts_.tasks.abort(target);
    task->has_result = source.task()->has_result;
    task->label = source.task()->label;
  }
  commit(run, target, !flight && std::ranges::none_of(target.reads, &Read::pending));
  if (flight) parts_.tasks.take_over(target, std::move(flight));
  target.must_run = false;
  if (target.gated()) journal.report.gate_notes.push_back({GateNote::Kind::ran, target.id, target.began});
  parts_.marks.recheck(target);
}

void Publisher::commit(Run& run, Node& target, bool finished) {
  for (DocumentWrite& write : run.writes) write.document = &base(*write.document);
  RunResult result = result_of(target, std::move(run.kept), run.writes);
  if (run.failure) result.label.add(run.failure->label);
  for (Read& read : result.untracked) look_again(read, parts_.journal.now());
  result.value = std::move(run.output);
  parts_.committer.publish_run(target, result, run.failure, finished);
}

}  // namespace weft::detail
