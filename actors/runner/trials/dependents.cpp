#include "actors/runner/trials/dependents.hpp"

#include <utility>

namespace weft::detail {

void Dependents::learn(Node& node, std::vector<Node*>& learnt) {
  if (node.upstream_indexed) return;
  std::vector<Node*> unvisited;
  const auto meet = [&](Node& met, bool /*envelope*/) {
    if (met.upstream_indexed || met.kind != Node::Kind::computation) return;
    met.upstream_indexed = true;
    unvisited.push_back(&met);
  };
  meet(node, false);
  while (!unvisited.empty()) {
    Node& next = *unvisited.back();
    unvisited.pop_back();
    if (!next.indexed) {
      index(next);
      learnt.push_back(&next);
    }
    for (const Read& read : next.reads) read.document->for_each_writer(read.path, meet);
    // A child's body holds what its owner has read.
    if (Node* owner = next.owner()) meet(*owner, false);
  }
}

void Dependents::index(Node& node) {
  forget(node);
  node.indexed = true;
  std::vector<Place>& places = places_[node.id];
  for (const Read& read : node.reads) {
    std::unique_ptr<Tree>& root = by_document_[read.document->id];
    if (!root) root = std::make_unique<Tree>();
    Tree& tree = root->grow(read.path);
    if (tree.payload.insert(&node).second) places.push_back({read.document->id, &tree});
  }
}

void Dependents::forget(Node& node) {
  if (places_.empty()) return;
  const auto found = places_.find(node.id);
  if (found == places_.end()) return;
  for (const auto& [document, tree] : found->second) {
    tree->payload.erase(&node);
    Tree::prune(tree);
    if (by_document_.at(document)->empty()) by_document_.erase(document);
  }
  places_.erase(found);
}

}  // namespace weft::detail
