#include "actors/persistence/stores/sql/spaces/space_log.hpp"

#include "actors/persistence/stores/sql/spaces/entry_text.hpp"
#include "actors/persistence/stores/sql/tables.hpp"

namespace weft::detail {
namespace {

[[noreturn]] void throw_gap(const std::string& space) {
  throw_malformed("the log of the space '" + space + "' has a gap");
}

}  // namespace

LogPoint point_after(LogPoint before, std::string_view space, std::string_view text) {
  const Sequence sequence = next(before.sequence);
  return {sequence, EntryHash{checksum(column(before.hash), space, column(sequence), text)}};
}

std::int64_t entry_bytes(std::string_view text) {
  constexpr std::int64_t row_overhead = 64;
  return static_cast<std::int64_t>(text.size()) + row_overhead;
}

std::string LogChain::select(std::int64_t format) {
  return format == 1 ? "SELECT sequence, 0, commits FROM weft_log WHERE space = $1"
                     : "SELECT sequence, checksum, entry FROM weft_log WHERE space = $1";
}

bool LogChain::try_step(const Row& row) {
  const LogPoint due =
      format_ == 1 ? LogPoint{next(point_.sequence)} : point_after(point_, space_, row.text(2));
  if (to_point(row, 0) != due) return false;
  point_ = due;
  return true;
}

void LogChain::step(const Row& row) {
  if (to_point(row, 0).sequence != next(point_.sequence)) throw_gap(space_);
  if (!try_step(row))
    throw_damaged("entry " + std::to_string(row.integer(0)) + " in the log of the space '" + space_ + "'");
}

void LogChain::expect_at(LogPoint point) const {
  if (point_ != point) throw_gap(space_);
}

std::optional<std::vector<LogEntry>> read_log(Database& database, const std::string& space, LogPoint after) {
  static const std::string select = LogChain::select(store_format) + " AND sequence > $2 ORDER BY sequence";
  LogPoint head;
  database.post("SELECT head, head_hash FROM weft_spaces WHERE space = $1", {space},
                [&](const Row& row) { head = to_point(row, 0); });
  LogChain chain(store_format, space, after);
  NameMaker names(space);
  std::optional entries = std::vector<LogEntry>();
  database.query(select, {space, column(after.sequence)}, [&](const Row& row) {
    if (entries && !chain.try_step(row)) entries.reset();
    if (entries)
      entries->push_back({chain.point().sequence, parse_entry(names, row.text(2)), chain.point().hash});
  });
  // Outside a transaction, the log may have grown since its head was read.
  if (entries && chain.point() != head && (entries->empty() || chain.point().sequence <= head.sequence))
    entries.reset();
  return entries;
}

std::vector<LogPoint> read_trail(Database& database, const std::string& space, Sequence first,
                                 Sequence last) {
  std::vector<LogPoint> points;
  database.query(
      R"(SELECT trimmed, trimmed_hash FROM weft_spaces WHERE space = $1 AND trimmed BETWEEN $2 AND $3
                    UNION ALL SELECT sequence, checksum FROM weft_log WHERE space = $1 AND sequence BETWEEN $2 AND $3)",
      {space, column(first), column(last)}, [&](const Row& row) { points.push_back(to_point(row, 0)); });
  return points;
}

void check_log(Database& database, std::int64_t format, const std::string& space) {
  SpaceState state;
  read_state(database, format, space, state);
  database.flush();
  // Format 1 does not say where the log begins.
  const bool chained = format != 1;
  LogChain chain(format, space, state.trimmed);
  NameMaker names(space);
  database.query(LogChain::select(format) + " ORDER BY sequence", {space}, [&](const Row& row) {
    if (chained) chain.step(row);
    parse_entry(names, row.text(2));
  });
  if (chained) chain.expect_at(state.head);
}

std::int64_t append_entry(Database& database, const std::string& space, SpaceState& state, LogEntry& entry) {
  const std::string text = entry_text(entry.operations);
  const std::int64_t bytes = entry_bytes(text);
  state.head = point_after(state.head, space, text);
  state.log_bytes += bytes;
  entry.hash = state.head.hash;
  database.write("INSERT INTO weft_log (space, sequence, bytes, checksum, entry) VALUES ($1, $2, $3, $4, $5)",
                 {space, column(entry.sequence), bytes, column(entry.hash), text});
  return bytes;
}

}  // namespace weft::detail
