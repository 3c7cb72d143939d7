#pragma once

#include "actors/runner/replica/document.hpp"

#include <map>

namespace weft::detail {

/// A set of places, each a document and a path. The set pins its documents, so they are not swept.
class PathSet {
 public:
  void add(Document& document, const Path& path);
  void add(const PathSet& other);

  /// Whether the set has that place, or one above it. For example, `/a` covers `/a/b`.
  [[nodiscard]] bool covers(const Document& document, Keys path) const;
  /// Whether the set has that place, or one below it. For example, `/a/b` reaches into `/a`.
  [[nodiscard]] bool reaches_into(const Document& document, Keys path) const;
  [[nodiscard]] bool overlaps(const Document& document, Keys path) const {
    return covers(document, path) || reaches_into(document, path);
  }
  [[nodiscard]] bool overlaps(const PathSet& other) const;
  [[nodiscard]] bool empty() const { return documents_.empty(); }

  /// Calls `visit(document, path)` for each place, those above before those below.
  template <class Visit>
  void for_each(const Visit& visit) const {
    for (const auto& [id, places] : documents_) {
      const Pin& document = places.document;
      places.tree.for_each([&](const Tree& tree) {
        if (tree.payload.member) visit(*document, tree.path());
      });
    }
  }

 private:
  struct Mark {
    bool member = false;
    [[nodiscard]] bool empty() const { return !member; }
  };
  using Tree = PathTree<Mark>;
  struct Places {
    explicit Places(Document& in) : document(in) {}
    Pin document;
    Tree tree;
  };

  std::map<DocumentId, Places> documents_;
};

}  // namespace weft::detail
