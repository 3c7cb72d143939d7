#pragma once

#include "actors/runner/nodes/registrar.hpp"
#include "actors/runner/transitions/view.hpp"

#include <functional>
#include <vector>

namespace weft::detail {

/// Puts nodes into views, and takes them out into the mainline.
class Shadows {
 public:
  /// Gives the version of a document that a node is to use.
  using DocumentMap = std::function<Document&(Document&)>;

  Shadows(NodeTable& nodes, Registrar& registrar, Journal& journal)
      : nodes_(nodes), registrar_(registrar), journal_(journal) {}

  /// A stand-in that keeps live what a transition's edit has read, and is checked in the view's turn.
  Node& add_stand_in(const View& view, std::vector<Read> reads);
  /// A scope that owns what is made in the view under `heir`, which may be null.
  Node& add_nursery(View& view, Node* heir);
  /// A stub that stands for `original` in a view, and writes that view's `version` of what it writes.
  Node& add_stub(View& view, Node& original, Node* owner, const DocumentMap& version);
  /// Moves a node that was made in a view to the mainline, to write the `base` of what it wrote. Returns
  /// false, changing nothing, if its name or its key has been taken there since.
  bool promote(Node& node, Node* owner, const DocumentMap& base);

 private:
  NodeTable& nodes_;
  Registrar& registrar_;
  Journal& journal_;
};

}  // namespace weft::detail
