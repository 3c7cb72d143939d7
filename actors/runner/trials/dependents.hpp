#pragma once

#include "actors/runner/nodes/node.hpp"

#include <boost/unordered/unordered_flat_map.hpp>
#include <boost/unordered/unordered_flat_set.hpp>

#include <memory>
#include <vector>

namespace weft::detail {

/// Finds the computations that read a place. Invalidation knows that too, but cannot be asked in the middle
/// of a body.
///
/// It knows only the computations upstream of what events and edits have read after writing. Learning of a
/// node costs as much as checking it, and is repeated only after a check. So a total over 100,000 inputs that
/// stays clean is looked at once.
class Dependents {
 public:
  /// Learns the reads of the node and of all that it depends on, and appends to `learnt` those nodes whose
  /// reads were not known.
  void learn(Node& node, std::vector<Node*>& learnt);
  void forget(Node& node);

  /// Visits each known node that has a read at, above or below that place. The read may be an old one.
  template <class Visit>
  void for_each_reader(const Document& document, Keys path, const Visit& visit) const {
    const auto found = by_document_.find(document.id);
    if (found == by_document_.end()) return;
    found->second->for_each_overlapping(path, [&](const Tree& tree) {
      for (Node* reader : tree.payload) visit(*reader);
    });
  }

 private:
  using Tree = PathTree<boost::unordered_flat_set<Node*>>;
  struct Place {
    DocumentId document;
    Tree* tree;
  };

  void index(Node& node);

  boost::unordered_flat_map<DocumentId, std::unique_ptr<Tree>> by_document_;
  boost::unordered_flat_map<NodeId, std::vector<Place>> places_;
};

}  // namespace weft::detail
