#pragma once

// The rows of `weft_documents` and `weft_patches`. A patch holds operations that have left the log, for a
// document which is too large to be written again for so little.

#include "actors/persistence/stores/sql/spaces/name_maker.hpp"
#include "actors/persistence/stores/sql/spaces/space_rows.hpp"

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace weft::detail {

/// The columns that a document's checksum covers, besides its space. These three read a row that begins with
/// them, and for `to_contents` goes on with the checksum.
inline constexpr std::string_view document_columns = "id, owner, value, labels";
Checksum checksum_of_document(std::string_view space, const Row& row);
std::int64_t bytes_of_document(const Row& row);
Contents to_contents(const DocumentName& name, const Row& row, std::int64_t format);

/// `to_patch` reads a row of these. Both it and `to_contents` throw if the row is damaged.
inline constexpr std::string_view patch_columns = "id, owner, sequence, entry, checksum";
std::vector<LoggedOperation> to_patch(NameMaker& names, const Row& row);

/// Applies an operation that the store has accepted, and throws if it does not fit.
void replay(Contents& contents, const LoggedOperation& logged);

/// Writes documents and patches of one locked space in batches of bounded size, and counts them in its state.
/// The caller takes the rows that they replace out of that.
class DocumentWriter {
 public:
  DocumentWriter(Database& database, const std::string& space, SpaceState& state)
      : database_(database), space_(space), state_(state) {}

  /// No document may come twice.
  void put(const DocumentName& name, const Contents& contents);
  /// `total_bytes` is the size of this patch and the document's earlier ones.
  void put_patch(const DocumentName& name, Sequence sequence, const std::string& text,
                 std::int64_t total_bytes);
  void erase(const DocumentName& name);
  void erase_patches(const DocumentName& name);
  /// Sends what is left.
  void flush();

 private:
  struct Columns {
    std::vector<std::string> spaces;
    std::vector<std::string> ids;
    std::vector<std::string> owners;
    std::vector<std::string> values;
    std::vector<std::string> labels;
    std::vector<std::int64_t> sizes;
    std::vector<Checksum> checksums;
  };

  void count(std::int64_t bytes);

  Database& database_;
  const std::string& space_;
  SpaceState& state_;
  Columns batch_;
  std::int64_t unsent_bytes_ = 0;
};

}  // namespace weft::detail
