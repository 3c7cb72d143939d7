#pragma once

#include "actors/persistence/stores/sql/spaces/document_rows.hpp"

#include <boost/unordered/unordered_flat_map.hpp>

#include <functional>
#include <span>
#include <string>
#include <vector>

namespace weft::detail {

/// Moves some operations into the documents of a locked space, at a cost that follows the operations' size.
///
/// A small document is written again. A large one gets a patch, until its patches are as large as itself;
/// then they are merged into it. For example, a thousand short writes to a document of 10 MB leave its row
/// alone.
class Fold {
 public:
  Fold(Database& database, const std::string& space, SpaceState& state)
      : database_(database), names_(space), state_(state), writer_(database, space, state) {}

  /// The operations must outlive the fold.
  void add(std::span<const LoggedOperation> operations);
  /// Has the patches of this document merged, however small they are.
  void add_merge(const DocumentName& name) { change_of(name).must_merge = true; }
  /// `through` is the entry of the last operation.
  void write(Sequence through);

 private:
  struct Change {
    DocumentName name;
    std::vector<const LoggedOperation*> operations{};
    bool must_merge = false;
    /// The size of its row, or 0 if it has none.
    std::int64_t bytes = 0;
    std::int64_t patch_bytes = 0;
    Contents contents{};
  };
  using Take = std::function<void(Change&, const Row&)>;

  Change& change_of(const DocumentName& name);
  /// Posts a statement that begins with `select` and ends with `tail`, for the rows of each of the documents.
  void look_up(std::span<Change* const> changes, const std::string& select, std::string_view tail,
               const Take& take);
  void take_contents(Change& change, const Row& row);
  /// Writes the patches, and returns the documents that are to be merged instead.
  std::vector<Change*> patch(std::span<Change* const> large, Sequence through);
  void merge(std::span<Change* const> due);
  void rewrite(Change& change);

  Database& database_;
  NameMaker names_;
  SpaceState& state_;
  DocumentWriter writer_;
  std::vector<Change> changes_;
  /// Positions in `changes_`.
  boost::unordered_flat_map<DocumentName, std::size_t, DocumentName::Hash> positions_;
};

}  // namespace weft::detail
