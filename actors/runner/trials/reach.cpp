#include "actors/runner/trials/reach.hpp"

#include "actors/runner/nodes/ownership.hpp"

#include <algorithm>

namespace weft::detail {

bool Reach::add(std::span<const DocumentWrite> writes) {
  const std::size_t before = reached_.size();
  for (const auto& [document, operation] : writes) {
    const Path place = footprint(operation);
    touched_.add(*document, place);
    if (operation.changes_value() && place == operation.path) set_.add(*document, place);
    dependents_->for_each_reader(*document, place, [this](Node& reader) { spread_from(reader); });
  }
  return reached_.size() != before;
}

bool Reach::includes(Node& computation) {
  std::vector<Node*> learnt;
  dependents_->learn(computation, learnt);
  for (Node* node : learnt) {
    if (!reached_.contains(node) && reads_what_is_reached(*node)) spread_from(*node);
  }
  return reached_.contains(&computation);
}

bool Reach::reads_what_is_reached(const Node& node) const {
  return reached_.contains(node.owner()) || std::ranges::any_of(node.reads, [this](const Read& read) {
           bool reached = touched_.overlaps(*read.document, read.path);
           read.document->for_each_writer(read.path, [&](const Node& writer, bool /*envelope*/) {
             reached = reached || reached_.contains(&writer);
           });
           return reached;
         });
}

void Reach::spread_from(Node& start) {
  std::vector<const Node*> unvisited;
  const auto reach = [&](const Node& node) {
    if (node.kind == Node::Kind::computation && reached_.insert(&node).second) unvisited.push_back(&node);
  };
  for (reach(start); !unvisited.empty();) {
    const Node& node = *unvisited.back();
    unvisited.pop_back();
    dependents_->for_each_reader(*node.output, {}, reach);
    if (!node.details) continue;
    for (const Surface& surface : node.details->surfaces)
      dependents_->for_each_reader(*surface.document, surface.path, reach);
    for_each_child(node, reach);
  }
}

}  // namespace weft::detail
