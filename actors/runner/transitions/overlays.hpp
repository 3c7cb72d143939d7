#pragma once

#include "actors/runner/replica/document_table.hpp"
#include "actors/runner/replica/replica.hpp"
#include "actors/runner/transitions/view.hpp"

#include <boost/container/small_vector.hpp>
#include <boost/unordered/unordered_flat_map.hpp>

#include <span>

namespace weft::detail {

/// The overlays of all views: their private copies of documents. A change of a mainline document (the *base*)
/// is only noted at first, and `catch_up` applies it when the view next has a turn.
class Overlays {
 public:
  Overlays(DocumentTable& documents, Replica& replica) : documents_(documents), replica_(replica) {}

  /// The view's overlay of `base`. If there is none yet, it is made as a copy.
  Overlay& over(View& view, Document& base);
  /// The overlays of `base` in all views.
  [[nodiscard]] std::span<Overlay* const> over(DocumentId base) const;
  /// The overlay whose private document has this id. Null for a document of the mainline.
  [[nodiscard]] Overlay* find(DocumentId document) const;
  /// The view's overlay of `base`, or null.
  [[nodiscard]] Overlay* find(const View& view, DocumentId base) const;
  [[nodiscard]] Overlay& of(const Document& document) const { return *by_document_.at(document.id); }

  void base_changed(const Document& base, const Path& path) const;
  /// Replaces what the view's edits have written. `writes` name documents of the mainline.
  void set_edits(View& view, std::span<const DocumentWrite> writes);
  /// Keeps the writes of a private run, other than to its output, which have been applied.
  void add_side_writes(Node& author, std::span<const DocumentWrite> writes) const;
  /// Takes back the writes that `add_side_writes` has kept for this node.
  void retract(Node& author) const;
  /// Sets `Overlay::detached` for the node's output and, for a task, its status document.
  void detach(const Node& node, bool detached) const;

  void catch_up(View& view);
  /// Drops up to `most` of the view's overlays.
  void release(View& view, std::size_t most);

 private:
  DocumentTable& documents_;
  Replica& replica_;
  boost::unordered_flat_map<DocumentId, boost::container::small_vector<Overlay*, 1>> by_base_;
  boost::unordered_flat_map<DocumentId, Overlay*> by_document_;
};

}  // namespace weft::detail
