#include "actors/runner/transitions/views.hpp"

#include "actors/runner/nodes/reads.hpp"
#include "actors/runner/nodes/surfaces.hpp"
#include "messages/base/invariant.hpp"

#include <algorithm>
#include <ranges>

namespace weft::detail {
namespace {

using Stage = Shadow::Stage;

/// The node's owner, or null if that is the node that edits run under, which is not in the `NodeTable`.
Node* registered_owner(const Node& node) {
  Node* owner = node.owner();
  return owner != nullptr && owner->id != NodeId::none ? owner : nullptr;
}

}  // namespace

View& Views::open() {
  last_id_ = next(last_id_);
  View& view = views_.try_emplace(last_id_, *this).first->second;
  view.id = last_id_;
  return view;
}

void Views::close(View& view) {
  while (clear_away()) {
  }
  closed_ = &view;
  std::erase_if(view.nodes, [&](NodeRef ref) { return view.set_aside(parts_.nodes.find(ref)); });
  for (const NodeRef ref : view.nodes | std::views::reverse) remove(ref);
  view.nodes.clear();
  if (view.inert.size() <= slice) clear_away();
  // The view has no roots left, so settle can drop its queue before the rest is cleared away.
  if (closed_ != nullptr) parts_.journal.report.view_notes.push_back({ViewNote::Kind::ended, closed_->id});
}

bool Views::clear_away() {
  if (closed_ == nullptr) return false;
  View& view = *closed_;
  for (std::size_t taken = 0; taken < slice && !view.inert.empty(); ++taken) {
    remove(view.inert.back());
    view.inert.pop_back();
  }
  if (!view.inert.empty()) return true;
  overlays.release(view, slice);
  if (!view.overlays.empty()) return true;
  parts_.journal.report.view_notes.push_back({ViewNote::Kind::ended, view.id});
  closed_ = nullptr;
  views_.erase(view.id);
  if (views_.empty()) by_original_ = decltype(by_original_)();
  return true;
}

void Views::remove(NodeRef ref) {
  Node* node = parts_.nodes.find(ref);
  if (node == nullptr || view_of(*node) == nullptr) return;
  // The view is closed, so there is no need to announce the end of the node's failure or to retract its
  // writes.
  node->failure = {};
  shadow_of(*node)->writes.clear();
  parts_.nodes.remove(*node);
}

std::span<Node* const> Views::shadows(NodeId original) const {
  const auto found = by_original_.find(original);
  if (found == by_original_.end()) return {};
  return {found->second.data(), found->second.size()};
}

Node* Views::find(const View& view, const Node& original) const {
  const auto all = shadows(original.id);
  const auto found = std::ranges::find(all, &view, [](const Node* shadow) { return view_of(*shadow); });
  return found == all.end() ? nullptr : *found;
}

Document& Views::document(View& view, const Address& address) {
  Document& found = version(view, parts_.documents.document(address), AddressParts::keys(address));
  fill_mirrors();
  return found;
}

Document& Views::version(View& view, Document& base, Keys path) {
  base.for_each_writer(path, [&](Node& writer, bool /*envelope*/) { find_or_make(view, writer); });
  return *overlays.over(view, base).document;
}

Node* Views::shadow_for(View& view, Node& original) {
  Node* shadow = find_or_make(view, original);
  fill_mirrors();
  return shadow;
}

Node* Views::find_or_make(View& view, Node& original) {
  boost::container::small_vector<Node*, 4> missing;
  Node* above = nullptr;
  for (Node* node = &original; node != nullptr; node = registered_owner(*node)) {
    above = find(view, *node);
    if (above != nullptr) break;
    missing.push_back(node);
  }
  // A shadow that has run has a shadow of each child that it kept, so a missing child was dropped.
  if (!missing.empty() && above != nullptr && shadow_of(*above)->stage == Stage::own) return nullptr;
  for (Node* node : missing | std::views::reverse) {
    // A node that was made in the view may have taken this output first.
    if (node->output != nullptr && overlays.over(view, *node->output).document->computation != nullptr)
      return nullptr;
    Node& made = make(view, *node, above);
    if (Node* half = node->other_half()) pair_halves(made, make(view, *half, above));
    above = &made;
  }
  return above;
}

Node& Views::make(View& view, Node& original, Node* owner) {
  Node& shadow = parts_.shadows.add_stub(view, original, owner, [&](Document& base) -> Document& {
    return *overlays.over(view, base).document;
  });
  by_original_[original.id].push_back(&shadow);
  mirror(shadow);
  return shadow;
}

void Views::mirror(Node& shadow) {
  const Node& original = *shadow_of(shadow)->original;
  if (!shadow.is_reactive()) return;
  shadow.has_run = original.has_run;
  shadow.gate_applies = original.gate_applies;
  shadow.result = original.result;
  if (shadow.task() != nullptr) shadow.task()->has_result = original.task()->has_result;
  if (std::exchange(shadow.failure, original.failure) != original.failure)
    announce_failure(parts_.journal, shadow);
  // An original that is out of date is brought up to date in the view, since only the view is asking.
  if (original.suspect || shadow_of(shadow)->stage == Stage::mirror) {
    open_mirror(shadow);
  } else {
    // A stub has no reads, so nothing will have it checked again.
    shadow.awaits_task = shadow.pending();
  }
}

void Views::open_mirror(Node& shadow) {
  shadow_of(shadow)->stage = Stage::mirror;
  unfilled_.push_back(&shadow);
}

void Views::fill_mirrors() {
  while (!unfilled_.empty()) {
    Node& shadow = *unfilled_.back();
    unfilled_.pop_back();
    const Node& original = *shadow_of(shadow)->original;
    std::vector<Read> reads = original.reads;
    for (Read& read : reads) {
      read.document = Pin(version(*view_of(shadow), *read.document, read.path));
      read.tick = {};
    }
    shadow.reads = std::move(reads);
    shadow.must_run = original.must_run;
    // An effect has all its inputs checked in a view, however far its last attempt got.
    shadow.restarting = original.restarting && shadow.kind != Node::Kind::effect;
    shadow.details->trigger = original.details ? original.details->trigger : LabelSet();
    shadow.reads_changed = true;
    parts_.nodes.note_new_reads(shadow);
    if (!shadow.suspect) parts_.marks.recheck(shadow);
  }
}

void Views::begin_run(Node& shadow) {
  Shadow& state = *shadow_of(shadow);
  if (!state.writes.empty()) {
    // A later run replaces an earlier one, which was of a state that nobody will see.
    overlays.retract(shadow);
    overlays.catch_up(*state.view);
  }
  state.kept.reset();
  overlays.detach(shadow, true);
  if (state.stage == Stage::own) return;
  // Give each child a shadow, so that the run can keep and drop children as the original's would.
  std::vector<Node*> children;
  for_each_child(*state.original, [&](Node& child) { children.push_back(&child); });
  for (Node* child : children | std::views::reverse) find_or_make(*state.view, *child);
  fill_mirrors();
  state.stage = Stage::own;
}

Branch::Decision Views::decide(Node& shadow) {
  const Shadow& state = *shadow_of(shadow);
  // An effect has only its inputs brought up to date (X1).
  if (shadow.kind == Node::Kind::effect || state.stage == Stage::stub) return Branch::Decision::nothing;
  if (may_rejoin(shadow)) {
    if (shadow.task() != nullptr) parts_.tasks.abort(shadow);
    rejoin(shadow);
    return Branch::Decision::recheck;
  }
  // If the node's gate is closed, it does not run in the view, and waits in the mainline after publication.
  // The exception is a pending node, which would have no value to publish meanwhile.
  const Node& gated = state.original != nullptr ? *state.original : shadow;
  const bool closed = gated.gated() && shadow.gate_applies && !shadow.pending() &&
                      parts_.clock.now() < gated.details->pacing.window->opens_if_invalidated;
  return closed ? Branch::Decision::hold : Branch::Decision::run;
}

bool Views::may_rejoin(const Node& shadow) const {
  const Node* original = shadow_of(shadow)->original;
  if (original == nullptr || shadow_of(shadow)->stage != Stage::own || shadow.restarting ||
      shadow.near_cycle || original->must_run || shadow.owns_anything() || original->owns_anything())
    return false;
  return std::ranges::all_of(original->reads, [&](const Read& read) {
    const Overlay* overlay = overlays.find(*view_of(shadow), read.document->id);
    if (overlay == nullptr) return true;
    const Document& document = *overlay->document;
    bool unchecked = false;
    document.for_each_writer(
        read.path, [&](const Node& writer, bool /*envelope*/) { unchecked = unchecked || writer.suspect; });
    return unchecked || (failure_at(document, read.path, read.spared_by_envelopes) == read.failure &&
                         read.seen.matches(walk(document.contents.value, read.path)));
  });
}

void Views::rejoin(Node& shadow) {
  Shadow& state = *shadow_of(shadow);
  overlays.retract(shadow);
  overlays.detach(shadow, false);
  overlays.catch_up(*state.view);
  state.kept.reset();
  state.stage = Stage::mirror;
  mirror(shadow);
  fill_mirrors();
}

void Views::forget(Node& node) {
  if (Shadow* state = shadow_of(node)) {
    if (state->view != closed_) {
      state->view->stirred = true;
      overlays.retract(node);
      if (state->stage == Stage::own) overlays.detach(node, false);
    }
    const auto all = state->original != nullptr ? by_original_.find(state->original->id) : by_original_.end();
    if (all == by_original_.end()) return;
    all->second.erase(std::ranges::find(all->second, &node));
    if (all->second.empty()) by_original_.erase(all);
    return;
  }
  while (!shadows(node.id).empty()) {
    Node& shadow = *shadows(node.id).back();
    // If the owner's private run has kept this child under its key, the owner must run again to make another.
    Node* owner = shadow.owner();
    const Node& named = shadow.is_pure_half() ? *shadow.other_half() : shadow;
    if (owner != nullptr && shadow_of(*owner)->stage == Stage::own && !named.details->ownership.key.empty())
      parts_.marks.invalidate(*owner);
    parts_.nodes.remove(shadow);
  }
}

void Views::invalidate(const Node& original) {
  for (Node* shadow : shadows(original.id)) {
    if (shadow_of(*shadow)->stage == Stage::own) parts_.marks.invalidate(*shadow);
  }
}

void Views::follow(Report& report) {
  for (std::uint32_t position = 0; position < report.changes.size(); ++position)
    note_change(report, position);
  for (const Report::Checked& checked : report.checked) {
    const Node* node = parts_.nodes.find(checked.node);
    if (node != nullptr && view_of(*node) == nullptr && node->is_reactive()) note_checked(*node);
  }
  for (const Report::LateSurface& surface : report.late_surfaces) {
    const Node* writer = parts_.nodes.find(surface.node);
    if (writer == nullptr) continue;
    for (const Overlay* overlay : overlays.over(surface.document))
      overlay->view->late_writers.push_back(writer->ref());
  }
  if (report.queue_notes.empty()) return;
  for (auto& [id, view] : views_) view.stirred = true;
}

void Views::note_change(Report& report, std::uint32_t position) {
  const Report::Change& change = report.changes[position];
  const Overlay* overlay = overlays.find(change.document);
  if (overlay == nullptr) {
    if (change.of_failure) note_changed_node(change.source);
    return;
  }
  // Report only a change that makes the overlay differ from its base, and not one that was copied from the
  // base.
  const Document& document = *overlay->document;
  const Document& base = *overlay->base;
  const Keys path = change.difference.path;
  if (change.of_failure
          ? failure_at(document, path) == failure_at(base, path)
          : !difference_at(base.contents.value, document.contents.value, change.difference.path))
    return;
  report.view_notes.push_back({ViewNote::Kind::changed, overlay->view->id, NodeId::none, base.id, position});
}

void Views::note_checked(const Node& node) {
  note_changed_node(node.id);
  for (const Read& read : node.reads) {
    for (const Overlay* overlay : overlays.over(read.document->id))
      overlay->view->changed_nodes.insert(node.id);
  }
}

void Views::note_changed_node(NodeId original) {
  for (const Node* shadow : shadows(original)) view_of(*shadow)->changed_nodes.insert(original);
}

void Views::follow(const Plan& plan) {
  for (const NodeId suspect : plan.suspects) note_changed_node(suspect);
  for (const auto& [id, node] : plan.reached) {
    const auto view = views_.find(id);
    if (view == views_.end()) continue;
    // Roots go last, in order, after the computations that they read. A root that went first would make stubs
    // of all those at once.
    const Node& original = parts_.nodes[node];
    std::deque<NodeRef>& reached = view->second.reached;
    reached.insert(original.reports_errors() ? reached.end() : reached.begin(), original.ref());
  }
  const bool in_pass = !plan.roots.empty() || plan.dispatch != Ticket::none;
  for (auto& [id, view] : views_)
    view.busy = (view.busy && in_pass) || std::ranges::binary_search(plan.busy_views, id);
}

void Views::catch_up(View& view) {
  overlays.catch_up(view);
  for (const NodeRef ref : std::exchange(view.late_writers, {})) {
    if (Node* writer = parts_.nodes.find(ref)) find_or_make(view, *writer);
  }

  for (std::size_t taken = 0; taken < slice && !view.reached.empty(); ++taken) {
    Node* original = parts_.nodes.find(view.reached.front());
    view.reached.pop_front();
    Node* shadow = original != nullptr && original->is_reactive() ? find_or_make(view, *original) : nullptr;
    if (shadow != nullptr && shadow->is_reactive() && shadow_of(*shadow)->stage == Stage::stub)
      open_mirror(*shadow);
  }
  for (const NodeId id : std::exchange(view.changed_nodes, {})) {
    const Node* original = parts_.nodes.find(id);
    if (original == nullptr || view_of(*original) != nullptr) continue;
    Node* shadow = find(view, *original);
    if (shadow != nullptr && shadow_of(*shadow)->stage != Stage::own) mirror(*shadow);
    if ((shadow == nullptr || shadow_of(*shadow)->stage == Stage::stub) && sees_difference(view, *original))
      parts_.journal.report.view_notes.push_back({ViewNote::Kind::reached, view.id, id});
  }
  fill_mirrors();
}

/// Whether the node reads what is, or may come to be, different in the view.
bool Views::sees_difference(const View& view, const Node& original) const {
  return std::ranges::any_of(original.reads, [&](const Read& read) {
    const Overlay* overlay = overlays.find(view, read.document->id);
    if (overlay == nullptr) return false;
    const Document& document = *overlay->document;
    bool may_change = failure_at(document, read.path) != failure_at(*read.document, read.path);
    document.for_each_writer(read.path, [&](const Node& writer, bool /*envelope*/) {
      may_change = may_change || shadow_of(writer)->stage != Stage::stub;
    });
    const Sighting in_mainline(walk(read.document->contents.value, read.path), read.depth);
    return may_change || !in_mainline.matches(walk(document.contents.value, read.path));
  });
}

void Views::check_invariants() const {
  for (const auto& [id, view] : views_) {
    for (const NodeRef ref : view.nodes) {
      const Node* node = parts_.nodes.find(ref);
      if (node == nullptr) continue;
      const Node* original = shadow_of(*node)->original;
      require(original == nullptr || !original->removed, "no shadow outlives its original");
      require(node->owner() == nullptr || view_of(*node->owner()) == &view, "a view's nodes own each other");
      for (const Read& read : node->reads) {
        const Overlay* overlay = overlays.find(read.document->id);
        require(overlay != nullptr && overlay->view == &view, "a view reads only its own documents");
      }
    }
  }
}

}  // namespace weft::detail
