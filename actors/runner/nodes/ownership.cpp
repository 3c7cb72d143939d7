#include "actors/runner/nodes/ownership.hpp"

#include <utility>

namespace weft::detail {

void link_child(Node& owner, Node& child, std::string key) {
  Ownership& above = owner.detail().ownership;
  Ownership& own = child.detail().ownership;
  own.owner = &owner;
  if (own.origin.commit == CommitId::none) own.origin = above.origin;
  child.details->resumption.latecomer = owner.details->resumption.latecomer || owner.gate_applies;
  own.depth = above.depth + 1;
  own.older_sibling = std::exchange(above.newest_child, &child);
  if (own.older_sibling != nullptr) own.older_sibling->details->ownership.newer_sibling = &child;
  if (!key.empty()) above.keyed_children[key] = &child;
  own.key = std::move(key);
}

void unlink_child(Node& child) {
  Ownership& own = child.details->ownership;
  Node* owner = std::exchange(own.owner, nullptr);
  if (owner == nullptr) return;
  Ownership& above = owner->details->ownership;
  above.keyed_children.erase(own.key);
  Node* newer = std::exchange(own.newer_sibling, nullptr);
  (newer != nullptr ? newer->details->ownership.older_sibling : above.newest_child) = own.older_sibling;
  if (Node* older = std::exchange(own.older_sibling, nullptr))
    older->details->ownership.newer_sibling = newer;
}

}  // namespace weft::detail
