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

  /// Whether the replica has had the update that a retry waits for. If so, `wanted` is emptied.
  bool caught_up(std::optional<SpaceRevision>& wanted) {
    if (wanted && space(wanted->space).revision >= wanted->revision) wanted.reset();
    return !wanted;
  }

  /// Made absent if it is new. It may be swept between passes unless it is pinned or in use.
  Document& document(const DocumentName& name);
  Document& document(const Address& address);
  [[nodiscard]] const Document* find(const DocumentName& name) const;
  [[nodiscard]] Document& operator[](DocumentId id) const { return by_id_[id]; }

  /// A view's version of a document. It has the same name, and cannot be found by it.
  Document& copy(const Document& base);
  /// Ends a copy. It lasts until `bury`, as the nodes that read it do.
  void retire(const Document& copy) { retired_.push_back(copy.id); }
  void bury();

  /// Now and then, forgets the documents that are absent and that nothing refers to. Commits from
  /// `oldest_pending` on still need the ids that they use.
  void sweep(CommitId oldest_pending);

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
  std::map<std::string, Space*, std::less<>> spaces_by_name_;
  Slab<DocumentId, Document> by_id_;
  std::vector<DocumentId> retired_;
  boost::unordered_flat_set<Document*, ByName, ByName> by_name_;
  std::size_t size_after_sweep_ = 0;
};

}  // namespace weft::detail
