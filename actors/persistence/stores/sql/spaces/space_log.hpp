#pragma once

// The rows of `weft_log`. The checksum of an entry takes in that of the entry before, and is its `EntryHash`.

#include "actors/persistence/stores/sql/spaces/space_rows.hpp"

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace weft::detail {

/// The point that an entry with this text makes, if it comes next after `before`.
LogPoint point_after(LogPoint before, std::string_view space, std::string_view text);
/// What an entry or a patch counts towards the size of its space.
std::int64_t entry_bytes(std::string_view text);

/// Walks along a log, and checks that each row follows from the one before.
class LogChain {
 public:
  LogChain(std::int64_t format, std::string space, LogPoint start)
      : format_(format), space_(std::move(space)), point_(start) {}

  /// The start of a statement for the rows of the space `$1`. Their third column is the entry's text.
  static std::string select(std::int64_t format);

  /// Moves on to the row, if it follows. Returns whether it did.
  [[nodiscard]] bool try_step(const Row& row);
  /// These two throw if the log is not as they expect.
  void step(const Row& row);
  void expect_at(LogPoint point) const;
  [[nodiscard]] LogPoint point() const { return point_; }

 private:
  std::int64_t format_;
  std::string space_;
  LogPoint point_;
};

/// As `Store::since`.
std::optional<std::vector<LogEntry>> read_log(Database& database, const std::string& space, LogPoint after);
/// As `Store::trail`.
std::vector<LogPoint> read_trail(Database& database, const std::string& space, Sequence first, Sequence last);
/// Throws if any entry of the space is damaged or missing, even one that is kept only for followers.
void check_log(Database& database, std::int64_t format, const std::string& space);

/// Adds the entry, and sets its hash. It needs the space's lock, and the caller must then save `state`.
/// Returns the entry's size.
std::int64_t append_entry(Database& database, const std::string& space, SpaceState& state, LogEntry& entry);

}  // namespace weft::detail
