#pragma once

#include "actors/runner/node.hpp"

#include <boost/unordered/unordered_flat_set.hpp>

#include <deque>
#include <map>
#include <string>
#include <utility>
#include <vector>

namespace weft::detail {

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
struct View {
  ViewId id{};
  /// That of its latest transition.
  std::string name;

  std::deque<Overlay> overlays;
  /// In order of making, so owners come first. Some may have been removed.
  std::vector<NodeRef> nodes;
  /// The boundaries that were made in it.
  std::map<std::string, Node*> boundaries;
  /// The owner of what was made in it with none.
  Node* unowned = nullptr;
  std::vector<Overlay*> edited;

  // What it has to take from the mainline before it works again. Urgent work only notes it.
  std::vector<Overlay*> behind;
  boost::unordered_flat_set<NodeId> changed_nodes;
  std::vector<NodeRef> late_writers;
  std::vector<NodeRef> reached;

  /// Settle has suspect roots of its.
  bool busy = false;
  /// One of those waits for the store.
  bool stalled = false;
  /// Something has happened that may let it be published.
  bool stirred = true;

  [[nodiscard]] bool up_to_date() const {
    return behind.empty() && changed_nodes.empty() && late_writers.empty() && reached.empty();
  }
};

}  // namespace weft::detail
