#pragma once

#include "actors/runner/nodes/node.hpp"

#include <string>
#include <vector>

namespace weft::detail {

/// Makes `child` the newest child of `owner`. With a key, the owner's next run can keep it (R5).
void link_child(Node& owner, Node& child, std::string key);
/// Takes the node out of its owner's children, if it has an owner.
void unlink_child(Node& child);

/// Visits the node's children, newest first. `visit` must remove none of them.
template <class Visit>
void for_each_child(const Node& owner, const Visit& visit) {
  for (Node* child = owner.newest_child(); child != nullptr; child = child->details->ownership.older_sibling)
    visit(*child);
}

/// Visits a node and all that it owns. `visit` must remove none of them.
template <class Visit>
void for_each_under(Node& top, const Visit& visit) {
  for (std::vector<Node*> unvisited{&top}; !unvisited.empty();) {
    Node& node = *unvisited.back();
    unvisited.pop_back();
    visit(node);
    for_each_child(node, [&](Node& child) { unvisited.push_back(&child); });
  }
}

}  // namespace weft::detail
