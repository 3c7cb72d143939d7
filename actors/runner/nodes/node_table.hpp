#pragma once

#include "actors/runner/nodes/node.hpp"
#include "actors/runner/nodes/ownership.hpp"
#include "actors/runner/replica/hooks.hpp"
#include "actors/runner/replica/journal.hpp"
#include "messages/base/slab.hpp"

#include <boost/unordered/unordered_flat_map.hpp>

#include <functional>
#include <map>
#include <string>
#include <vector>

namespace weft::detail {

/// Holds the nodes, finds them by id or by name, and removes them. `Registrar` adds them.
class NodeTable {
 public:
  /// Callbacks by which the higher floors hear of changes to the table.
  struct Listeners {
    /// Sees each node as it is removed, after all that it owns.
    std::function<void(Node&)> removed;
    /// A named child of the mainline has taken a new body.
    std::function<void(Node&)> body_replaced;
    /// A stream of the mainline has gained its handler, or lost it.
    std::function<void(const DocumentName& stream, bool handled)> handler_changed;
  };

  NodeTable(Journal& journal, const Hooks& hooks, Listeners listeners)
      : journal_(journal), hooks_(hooks), listeners_(std::move(listeners)) {}

  /// Creates a blank node, which has only its kind, an id and a place in the order of registration.
  Node& emplace(Node::Kind kind);
  /// Lets a handler or a boundary be found by its name, in its branch or in the mainline.
  void enter_name(Node& node);
  void join_group(Node& effect, const std::string& group);
  void set_gate(Node& node, const Gate& gate);

  /// Removes a node and all that it owns, and runs their cleanups. They stay in memory until `bury`, since a
  /// body that is running may be among them.
  void remove(Node& node);
  /// Removes the children that `doomed` picks, newest first.
  template <class Doomed>
  void remove_children(Node& owner, const Doomed& doomed) {
    // Removing an effect also removes its pure half, a sibling in this list. So pick first, and then remove.
    std::vector<Node*> picked;
    for_each_child(owner, [&](Node& child) {
      if (!child.is_pure_half() && doomed(child)) picked.push_back(&child);
    });
    for (Node* child : picked) remove(*child);
  }
  void run_cleanups(Node& node);
  void remove_all();

  /// Queues the node, so that its changed reads go into the next report.
  void note_new_reads(Node& node) {
    node.indexed = node.upstream_indexed = false;
    new_reads_.push_back(&node);
  }
  void note_new_body(Node& node) const { listeners_.body_replaced(node); }
  /// Keeps a body that is no longer wanted until `bury`, since it may be running.
  void retire(std::unique_ptr<Body> body) { retired_bodies_.push_back(std::move(body)); }
  [[nodiscard]] bool any_new_reads() const { return !new_reads_.empty(); }
  /// Adds the queued reads to the report, and destroys the removed nodes. No body may be running.
  void bury();

  [[nodiscard]] Node& operator[](NodeId id) const { return nodes_[id]; }
  // Each of these gives null if there is no such node, or it has been removed.
  [[nodiscard]] Node* find(NodeId id) const;
  [[nodiscard]] Node* find(NodeRef ref) const;
  [[nodiscard]] Node* handler(const DocumentName& stream) const;
  [[nodiscard]] Node* find_boundary(const std::string& name) const;
  /// The computation where this error began, if it is still failing with that error.
  [[nodiscard]] Node* failed_with(const Error& error) const;
  /// The effects of a change group.
  [[nodiscard]] const std::vector<Node*>* group(const std::string& name) const;

  /// Looks in the branch, if one is given, and then in the mainline. Throws `bad_argument` on a miss.
  [[nodiscard]] Node& boundary(const std::string& name, const Branch* branch = nullptr) const;
  [[nodiscard]] std::size_t size() const { return nodes_.size(); }
  template <class Visit>
  void for_each(const Visit& visit) const {
    nodes_.for_each([&](Node& node) {
      if (!node.removed) visit(node);
    });
  }

  void check_invariants() const;

 private:
  void remove_one(Node& node);
  void remove_name(const Node& node);
  void unlink(Node& node);
  void report_reads(Node& node);

  Journal& journal_;
  const Hooks& hooks_;
  Listeners listeners_;

  Slab<NodeId, Node> nodes_;
  std::uint64_t registrations_ = 0;
  boost::unordered_flat_map<DocumentName, Node*, DocumentName::Hash> handlers_;
  std::map<std::string, std::vector<Node*>> groups_;
  std::map<std::string, Node*> boundaries_;
  std::vector<Node*> new_reads_;
  std::vector<NodeId> removed_;
  std::vector<std::unique_ptr<Body>> retired_bodies_;
};

/// The stream of a handler.
inline DocumentName stream_of(const Node& handler) {
  return AddressParts::document(handler.title.as_string());
}

}  // namespace weft::detail
