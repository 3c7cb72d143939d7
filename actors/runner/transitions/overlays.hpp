#pragma once

#include "actors/runner/replica/document_table.hpp"
#include "actors/runner/replica/replica.hpp"
#include "actors/runner/transitions/view.hpp"

#include <boost/container/small_vector.hpp>
#include <boost/unordered/unordered_flat_map.hpp>

#include <span>

namespace weft::detail {

/// The documents of all views. Each follows its base, and is brought level when its view next works.
class Overlays {
 public:
  Overlays(DocumentTable& documents, Replica& replica) : documents_(documents), replica_(replica) {}

  /// Made, as a copy, if the view has none.
  Overlay& over(View& view, Document& base);
  /// Those of every view.
  [[nodiscard]] std::span<Overlay* const> over(DocumentId base) const;
  /// Null for a document of the mainline.
  [[nodiscard]] Overlay* find(DocumentId document) const;
  /// The view's over that document of the mainline, or null.
  [[nodiscard]] Overlay* find(const View& view, DocumentId base) const;
  [[nodiscard]] Overlay& of(const Document& document) const { return *by_document_.at(document.id); }

  void base_changed(const Document& base, const Path& path) const;
  /// Replaces what the view's edits have written. `writes` name documents of the mainline.
  void set_edits(View& view, std::span<const DocumentWrite> writes);
  /// Keeps the writes of a private run, other than to its output, which have been applied.
  void add_side_writes(Node& author, std::span<const DocumentWrite> writes) const;
  /// Takes them back.
  void retract(Node& author) const;
  /// Whether the documents that a node writes whole are its own, or follow their bases.
  void detach(const Node& node, bool detached) const;

  void catch_up(View& view);
  /// Drops up to `most` of its overlays.
  void release(View& view, std::size_t most);

 private:
  DocumentTable& documents_;
  Replica& replica_;
  boost::unordered_flat_map<DocumentId, boost::container::small_vector<Overlay*, 1>> by_base_;
  boost::unordered_flat_map<DocumentId, Overlay*> by_document_;
};

}  // namespace weft::detail
