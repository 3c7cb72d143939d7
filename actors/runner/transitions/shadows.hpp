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
  Node& add_stand_in(const View& view, std::vector<Read> reads, bool blocked);
  /// Adds a *nursery*: a scope that owns nodes made in the view. When the view is published they pass to
  /// `heir`, or have no owner if that is null.
  Node& add_nursery(View& view, Node* heir);
  /// Adds a node to a branch that has the code, the name and the surfaces of `original`, and no reads.
  Node& add_copy(Node& original, Node* owner, std::unique_ptr<Branch::Membership> membership,
                 const DocumentMap& version);
  /// Adds a stub for `original` to a view. `version` maps the documents that `original` writes to the view's.
  Node& add_stub(View& view, Node& original, Node* owner, const DocumentMap& version);
  /// Moves a node that was made in a view to the mainline. `base` maps the documents that it writes to the
  /// mainline's. Returns false, changing nothing, if its name or its key has been taken there since.
  bool promote(Node& node, Node* owner, const DocumentMap& base);

 private:
  NodeTable& nodes_;
  Registrar& registrar_;
  Journal& journal_;
};

}  // namespace weft::detail
