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
  /// A node that has run in the view writes the whole of it, so it does not follow its base.
  bool detached = false;
  /// What the transitions' edits wrote, and then what computations did.
  std::vector<Operation> edits{};
  std::vector<std::pair<const Node*, Operation>> side_writes{};
  /// Where it may differ from what it should show. If there is any, it is among its view's `behind`.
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
  /// In order of making, so owners come first. Some may have been removed.
  std::vector<NodeRef> nodes;
  /// Once it is being published or closed: those of them that can be removed at leisure.
  std::vector<NodeRef> inert;
  /// The owner of what was made in it with none.
  Node* unowned = nullptr;
  std::vector<Overlay*> edited;

  // What it has to take from the mainline before it works again. Urgent work only notes it.
  std::vector<Overlay*> behind;
  boost::unordered_flat_set<NodeId> changed_nodes;
  std::vector<NodeRef> late_writers;
  std::deque<NodeRef> reached;

  /// Settle has suspect roots of its.
  bool busy = false;
  /// One of those waits for the store.
  bool stalled = false;
  /// Something has happened that may let it be published.
  bool stirred = true;

  /// Adds a shadow to `inert`, if neither it nor its original demands, owns or has to stop anything.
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
