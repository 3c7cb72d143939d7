#include "actors/persistence/stores/sql/spaces/upkeep.hpp"

#include "actors/persistence/stores/sql/spaces/entry_text.hpp"
#include "actors/persistence/stores/sql/spaces/fold.hpp"
#include "actors/persistence/stores/sql/spaces/space_log.hpp"
#include "actors/persistence/stores/sql/tables.hpp"

#include <algorithm>
#include <cmath>

namespace weft::detail {
namespace {

/// A log is folded once it is larger than this. Reading one document reads this much of the log too.
constexpr std::int64_t longest_log = std::int64_t{256} << 10U;
/// How much of a log a compaction folds or trims in one transaction.
constexpr std::int64_t compaction_slice = std::int64_t{4} << 20U;

/// The entries from after `start` up to `end` take `bytes`. Returns the one at which about `wanted` of that
/// has gone by.
Sequence entry_after(LogPoint start, LogPoint end, std::int64_t bytes, std::int64_t wanted) {
  if (wanted >= bytes) return end.sequence;
  const auto count = static_cast<double>(number(end.sequence) - number(start.sequence));
  const double share = static_cast<double>(wanted) / static_cast<double>(bytes);
  return Sequence{number(start.sequence) + static_cast<std::uint64_t>(std::ceil(count * share))};
}

/// The log ends with the entries `known`, which need not be read.
void fold_log(Database& database, const std::string& space, SpaceState& state, std::int64_t wanted,
              std::span<const LogEntry* const> known) {
  static const std::string select =
      LogChain::select(store_format) + " AND sequence > $2 AND sequence <= $3 ORDER BY sequence";
  const Sequence through = entry_after(state.folded, state.head, state.log_bytes, wanted);
  const bool whole = through == state.head.sequence;
  known = known.last(whole ? std::min(known.size(), number(through) - number(state.folded.sequence)) : 0);
  const std::int64_t last_read = column(through) - std::ssize(known);

  LogChain chain(store_format, space, state.folded);
  NameMaker names(space);
  std::vector<std::vector<LoggedOperation>> entries;
  std::int64_t bytes = 0;
  database.query(select, {space, column(state.folded.sequence), last_read}, [&](const Row& row) {
    chain.step(row);
    entries.push_back(parse_entry(names, row.text(2)));
    bytes += entry_bytes(row.text(2));
  });
  chain.expect_at({to_id<Sequence>(last_read), chain.point().hash});

  Fold fold(database, space, state);
  for (const std::vector<LoggedOperation>& operations : entries) fold.add(operations);
  for (const LogEntry* entry : known) fold.add(entry->operations);
  fold.write(through);
  if (whole) bytes = state.log_bytes;
  state.folded = whole ? state.head : chain.point();
  state.log_bytes -= bytes;
  state.kept_bytes += bytes;
}

void trim_log(Database& database, const std::string& space, SpaceState& state, std::int64_t wanted) {
  if (wanted <= 0 || state.trimmed.sequence >= state.folded.sequence) return;
  const Sequence through = entry_after(state.trimmed, state.folded, state.kept_bytes, wanted);
  // A bound on both sides, or PostgreSQL would step over the dead rows of every earlier trim.
  const std::int64_t after = column(state.trimmed.sequence);
  database.post(R"(SELECT sum(bytes), sum(CASE WHEN sequence = $3 THEN checksum ELSE 0 END) FROM weft_log
                   WHERE space = $1 AND sequence > $2 AND sequence <= $3)",
                {space, after, column(through)}, [&state, through](const Row& row) {
                  state.kept_bytes -= row.integer(0);
                  state.trimmed = {through, to_id<EntryHash>(row.integer(1))};
                });
  database.query("DELETE FROM weft_log WHERE space = $1 AND sequence > $2 AND sequence <= $3",
                 {space, after, column(through)}, nullptr);
}

}  // namespace

void LogWriter::append(Database& database, const std::string& space, SpaceState& state, LogEntry& entry) {
  // The hash also tells an entry of another space, or one that never landed.
  if (!recent_.empty() && recent_.back().point() != state.head) recent_.clear();
  // Twice what is added between two folds, so that a backlog shrinks.
  const std::int64_t slice = 2 * (append_entry(database, space, state, entry) + longest_log);
  if (state.log_bytes <= longest_log) {
    if (recent_.size() > number(entry.sequence) - number(state.folded.sequence)) recent_.clear();
    recent_.push_back(entry);
    return;
  }
  const std::vector<LogEntry> earlier = std::exchange(recent_, {});
  std::vector<const LogEntry*> known;
  known.reserve(earlier.size() + 1);
  for (const LogEntry& one : earlier) known.push_back(&one);
  known.push_back(&entry);
  // A follower that is further behind than the size of the documents does better to load those. What is
  // folded now stays in any case.
  const std::int64_t room = std::max(longest_log, state.document_bytes);
  trim_log(database, space, state, std::min(slice, state.kept_bytes + state.log_bytes - room));
  fold_log(database, space, state, slice, known);
}

bool compact_slice(Database& database, const std::string& space, SpaceState& state) {
  const SpaceState before = state;
  if (state.folded.sequence < state.head.sequence) fold_log(database, space, state, compaction_slice, {});
  trim_log(database, space, state, 2 * compaction_slice);
  return state.folded != before.folded || state.trimmed != before.trimmed;
}

std::vector<DocumentName> list_patched(Database& database, const std::string& space) {
  NameMaker names(space);
  std::vector<DocumentName> patched;
  database.query("SELECT DISTINCT id, owner FROM weft_patches WHERE space = $1", {space},
                 [&](const Row& row) { patched.push_back(names.name(row.text(0), row.text(1))); });
  return patched;
}

void merge_patches(Database& database, const std::string& space, SpaceState& state,
                   std::span<const DocumentName> documents) {
  Fold fold(database, space, state);
  for (const DocumentName& name : documents) fold.add_merge(name);
  fold.write(state.folded.sequence);
}

}  // namespace weft::detail
