#pragma once

#include "actors/runner/replica/document.hpp"
#include "messages/base/slab.hpp"

#include <boost/unordered/unordered_flat_set.hpp>

#include <cstddef>
#include <deque>
#include <functional>
#include <map>
#include <memory>
#include <string>
#include <vector>

namespace weft::detail {

/// The spaces and documents that the runner has met, by name.
class DocumentTable {
 public:
  Space& space(const std::string& name);
  Space& space(SpaceId id) { return spaces_[number(id)]; }
  template <class Visit>
  void for_each_loaded_space(const Visit& visit) {
    for (Space& space : spaces_) {
      if (space.state == Space::State::loaded && !space.failure) visit(space);
    }
  }

  /// Whether the replica has reached the revision that a retry waits for, if any. If so, `wanted` is emptied.
  bool caught_up(std::optional<SpaceRevision>& wanted) {
    if (wanted && space(wanted->space).revision >= wanted->revision) wanted.reset();
    return !wanted;
  }

  /// Finds the document, or creates it with no value. `sweep` may drop it between passes unless it is pinned
  /// or in use.
  Document& document(const DocumentName& name);
  Document& document(const Address& address);
  [[nodiscard]] const Document* find(const DocumentName& name) const;
  [[nodiscard]] Document& operator[](DocumentId id) const { return by_id_[id]; }

  /// Makes a view's private copy of a document. The copy has the same name, but lookups by name never find
  /// it.
  Document& copy(const Document& base);
  /// Marks a copy for destruction. Like the removed nodes that read it, the copy stays in memory until
  /// `bury`.
  void retire(const Document& copy) { retired_.push_back(copy.id); }
  void bury();

  /// Drops the empty documents that nothing refers to, once the table has doubled in size. A document that a
  /// commit from `oldest_pending` on has named is kept, since that commit still needs its id.
  void sweep(CommitId oldest_pending);
  /// Drops the stored documents of each space that none of them is in use in, and that `may_go(space, size)`
  /// allows. Returns those that persistence has to be told of.
  std::vector<SpaceId> release_unused(CommitId oldest_pending,
                                      const std::function<bool(Space&, std::size_t)>& may_go);

  [[nodiscard]] std::size_t size() const { return by_name_.size(); }
  [[nodiscard]] std::size_t space_count() const { return spaces_by_name_.size(); }

 private:
  /// Lets the set of documents be searched by name.
  struct ByName {
    using is_transparent = void;  // NOLINT(readability-identifier-naming): the standard's name.
    static const Name& name(const Name& name) { return name; }
    static const Name& name(const Document* document) { return *document->name.shared(); }
    std::size_t operator()(const auto& key) const { return name(key).hash; }
    bool operator()(const auto& left, const auto& right) const {
      return DocumentName::same(name(left), name(right));
    }
  };

  std::deque<Space> spaces_;
  /// Those that have been released, whose ids are free.
  std::vector<Space*> free_spaces_;
  std::map<std::string, Space*, std::less<>> spaces_by_name_;
  Slab<DocumentId, Document> by_id_;
  std::vector<DocumentId> retired_;
  boost::unordered_flat_set<Document*, ByName, ByName> by_name_;
  std::size_t size_after_sweep_ = 0;
};

}  // namespace weft::detail
