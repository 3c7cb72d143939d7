#pragma once

// When a log is folded into its documents and trimmed, and how much at a time. Each call needs the space's
// lock, and its caller must then save `state`.

#include "actors/persistence/stores/sql/spaces/space_rows.hpp"

#include <span>
#include <string>
#include <vector>

namespace weft::detail {

/// Adds entries to logs. If a log has grown long, it also folds and trims a slice, whose size follows that of
/// the entry and not that of the space.
class LogWriter {
 public:
  /// Sets the entry's hash.
  void append(Database& database, const std::string& space, SpaceState& state, LogEntry& entry);

 private:
  /// Its latest entries, as long as they follow each other in one space and are not folded. A fold need not
  /// read those back.
  std::vector<LogEntry> recent_;
};

/// Folds one slice of the log, and keeps no entry of it. Returns false, doing nothing, if the log is empty.
bool compact_slice(Database& database, const std::string& space, SpaceState& state);
/// The documents of the space that have patches. This call needs no lock.
std::vector<DocumentName> list_patched(Database& database, const std::string& space);
void merge_patches(Database& database, const std::string& space, SpaceState& state,
                   std::span<const DocumentName> documents);

}  // namespace weft::detail
