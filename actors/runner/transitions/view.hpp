#pragma once

#include "actors/runner/transitions/shadow.hpp"

#include <boost/unordered/unordered_flat_set.hpp>

#include <deque>
#include <map>
#include <string>
#include <utility>
#include <vector>

namespace weft::detail {

class Views;

/// A view's version of one document: the mainline's, with the view's writes on top.
struct Overlay {
  View* view;
  Pin base;
  Document* document;
  /// A node that has run in the view writes the whole document, so the overlay ignores changes of its base.
  bool detached = false;
  /// The writes that are replayed on top of the base: first the transitions' edits', then the computations'.
  std::vector<Operation> edits{};
  std::vector<std::pair<const Node*, Operation>> side_writes{};
  /// The paths at which the overlay may be out of date. If there are any, the overlay is in `View::behind`.
  std::vector<Path> behind{};
};

/// A private version of the graph (X1). It holds only what its work has touched, as nodes and documents with
/// ids of their own, which every actor treats as it does the mainline's.
struct View final : Branch {
  explicit View(Views& of) : views(of) {}

  Document& document(const Address& address) override;
  Node* owner_for(Node* owner) override;
  bool dropped(Node& node) override;
  void added(Node& node) override;
  Decision decide(Node& node) override;
  void before_run(Node& node) override;
  void keep(Node& node, RunResult& result) override;

  Views& views;

  std::deque<Overlay> overlays;
  /// The view's nodes, oldest first, so owners come before their children. Some may have been removed.
  std::vector<NodeRef> nodes;
  /// Once the view is being published or closed: the nodes that can be removed later, a slice at a time.
  std::vector<NodeRef> inert;
  /// The scope that owns the nodes that were registered in the view with no owner.
  Node* unowned = nullptr;
  std::vector<Overlay*> edited;

  // The mainline's changes that the view has yet to take in. Urgent work only notes them here, and
  // `Views::catch_up` applies them.
  std::vector<Overlay*> behind;
  boost::unordered_flat_set<NodeId> changed_nodes;
  std::vector<NodeRef> late_writers;
  std::deque<NodeRef> reached;

  /// Settle has suspect roots in this view.
  bool busy = false;
  /// One of the view's roots waits for the store.
  bool stalled = false;
  /// Something has happened that may let the view be published.
  bool stirred = true;

  /// Adds a shadow to `inert` if its removal can wait: it is a computation, and neither it nor its original
  /// demands, owns or has to stop anything. Returns whether it was added.
  bool set_aside(const Node* node) {
    if (node == nullptr || node->kind != Node::Kind::computation || view_of(*node) == nullptr) return false;
    const Node* original = shadow_of(*node)->original;
    if (original == nullptr || node->owner() != nullptr || node->owns_anything() ||
        original->owns_anything() || original->task() != nullptr || original->reports_errors())
      return false;
    inert.push_back(node->ref());
    return true;
  }
  [[nodiscard]] bool up_to_date() const {
    return behind.empty() && changed_nodes.empty() && late_writers.empty() && reached.empty();
  }
};

}  // namespace weft::detail
