#include "actors/runner/transitions/barriers.hpp"

#include <algorithm>
#include <set>

namespace weft::detail {
namespace {

bool waiting_already(const Node& node) {
  return !node.has_run || node.pending() ||
         (node.kind == Node::Kind::effect && std::ranges::any_of(node.reads, &Read::pending));
}

/// Whether publishing now would show this effect, or this pure half, something unfinished.
bool holds(const Node& node) {
  if (!node.awaits_task || !node.live) return false;
  if (!node.is_pure_half() && (node.kind != Node::Kind::effect || node.pure_half() != nullptr)) return false;
  const Node* nearest = nullptr;
  for (const Node* boundary = node.queue(); boundary != nullptr; boundary = boundary->queue()) {
    if (boundary->boundary()->kind != BoundaryKind::suspense) continue;
    if (boundary->boundary()->pending_halves != 0) return false;
    if (nearest == nullptr) nearest = boundary;
  }
  if (const Node* original = shadow_of(node)->original) return !waiting_already(*original);
  // A node made in the view delays publication only if it would suspend a boundary that is already shown.
  return node.pending() && nearest != nullptr && view_of(*nearest) == nullptr;
}

/// Whether the node is a computation that has run in its view, or will have to when a task there lands.
bool is_private_work(const Node& node) {
  const Shadow::Stage stage = shadow_of(node)->stage;
  return node.kind == Node::Kind::computation &&
         (stage == Shadow::Stage::own || (stage == Shadow::Stage::mirror && node.awaits_task));
}

bool writes_to(const Overlays& overlays, const Cohort& writer, const Document& base, const Read& read) {
  const Overlay* overlay = overlays.find(*writer.view, base.id);
  if (overlay == nullptr) return false;
  const Document& document = *overlay->document;
  bool written = false;
  document.for_each_writer(read.path, [&](const Node& node, bool envelope) {
    written = written || (is_private_work(node) && (!envelope || node.awaits_task));
  });
  const auto edited = [&](const auto& member) {
    return read.depth == Depth::deep ? member->written.overlaps(base, read.path)
                                     : member->written.covers(base, read.path);
  };
  return written || std::ranges::any_of(writer.members, edited) ||
         (overlay->behind.empty() && !Sighting(walk(base.contents.value, read.path), read.depth)
                                          .matches(walk(document.contents.value, read.path)));
}

}  // namespace

bool awaits_tasks(const NodeTable& nodes, const View& view) {
  return std::ranges::any_of(view.nodes, [&](NodeRef ref) {
    const Node* node = nodes.find(ref);
    return node != nullptr && holds(*node);
  });
}

bool computed_from(std::span<const Read> reads, const PathSet& places) {
  if (places.empty()) return false;
  std::set<const Node*> seen;
  std::vector<const Node*> stack;
  const auto look_behind = [&](const Read& read) {
    read.document->for_each_writer(read.path, [&](const Node& writer, bool /*envelope*/) {
      if (seen.insert(&writer).second) stack.push_back(&writer);
    });
  };
  std::ranges::for_each(reads, look_behind);
  while (!stack.empty()) {
    const Node& node = *stack.back();
    stack.pop_back();
    for (const Read& read : node.reads) {
      if (places.overlaps(*read.document, read.path)) return true;
      look_behind(read);
    }
  }
  return false;
}

bool reads_from(const NodeTable& nodes, const Overlays& overlays, const Cohort& reader,
                const Cohort& writer) {
  const auto any_written = [&](const std::vector<Read>& reads) {
    return std::ranges::any_of(reads, [&](const Read& read) {
      const Overlay* overlay = overlays.find(read.document->id);
      return writes_to(overlays, writer, overlay != nullptr ? *overlay->base : *read.document, read);
    });
  };
  const auto by_edit = [&](const auto& member) {
    return member->demand != nullptr && any_written(member->demand->reads);
  };
  const auto by_node = [&](NodeRef ref) {
    const Node* node = nodes.find(ref);
    return node != nullptr && node->live && is_private_work(*node) &&
           (any_written(node->reads) ||
            (shadow_of(*node)->kept && any_written(shadow_of(*node)->kept->untracked)));
  };
  return std::ranges::any_of(reader.members, by_edit) || std::ranges::any_of(reader.view->nodes, by_node);
}

}  // namespace weft::detail
