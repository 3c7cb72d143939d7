#include "actors/persistence/stores/sql/space_log.hpp"

#include "actors/persistence/stores/sql/entry_text.hpp"
#include "actors/persistence/stores/sql/tables.hpp"
#include "actors/persistence/stores/sql/value_text.hpp"

#include <algorithm>

namespace weft::detail {
namespace {

/// A log is folded once it is larger than both this and its documents. A fold costs about the size of the
/// two, so its share in each write is constant.
constexpr std::int64_t min_fold_bytes = std::int64_t{256} << 10U;
/// About what a row of the log takes besides its text.
constexpr std::int64_t entry_overhead = 64;

/// What a row of a union is.
enum Part : std::uint8_t { head_part, log_part, document_part };

// The columns are: part, sequence, text, and then folded for a head, or labels, id and owner for a document.
constexpr std::string_view select_space = R"(
    SELECT 0, head, '', folded, '', '', '' FROM weft_spaces WHERE space = $1
    UNION ALL SELECT 1, sequence, commits, 0, '', '', '' FROM weft_log
      WHERE space = $1 AND sequence > (SELECT folded FROM weft_spaces WHERE space = $1)
    UNION ALL SELECT 2, 0, value, 0, labels, id, owner FROM weft_documents WHERE space = $1)";

/// Gathers the head and the log rows of a union, which come in no promised order.
struct LogRows {
  Sequence head{};
  std::vector<LogEntry> entries;

  void take(const std::string& space, const Row& row) {
    const auto sequence = to_id<Sequence>(row.integer(1));
    if (row.integer(0) == head_part) {
      head = sequence;
    } else {
      entries.push_back({sequence, parse_entry(space, row.text(2))});
    }
  }

  /// Sorts them. Returns whether they are all the entries after `start`.
  bool complete(Sequence start) {
    std::ranges::sort(entries, {}, &LogEntry::sequence);
    for (const LogEntry& entry : entries) {
      start = next(start);
      if (entry.sequence != start) return false;
    }
    return start == head;
  }
};

[[noreturn]] void throw_gap(const std::string& space) {
  throw_malformed("the log of the space '" + space + "' has a gap");
}

Contents to_contents(std::string_view value, std::string_view labels) {
  return {parse_value(value), to_label_tree(parse_value(labels))};
}

/// The documents that the entries write, as they were before them. Their size is taken out of `state`.
Documents take_written(Database& database, const std::string& space, SpaceState& state,
                       std::span<const LogEntry> entries) {
  Documents written;
  for (const LogEntry& entry : entries) {
    for (const LoggedOperation& logged : entry.operations) written.try_emplace(logged.document);
  }
  database.query("SELECT id, owner, value, labels FROM weft_documents WHERE space = $1", {space},
                 [&](const Row& row) {
                   const auto found = written.find(DocumentName::stored(space, row.text(0), row.text(1)));
                   if (found == written.end()) return;
                   found->second = to_contents(row.text(2), row.text(3));
                   state.document_bytes -= document_bytes(row.text(0), row.text(2), row.text(3));
                 });
  return written;
}

void fold(Database& database, const std::string& space, SpaceState& state) {
  const std::optional<std::vector<LogEntry>> entries = read_log(database, space, state.folded);
  if (!entries) throw_gap(space);
  Documents written = take_written(database, space, state, *entries);
  replay_entries(written, *entries, std::nullopt);
  std::vector<NamedContents> kept;
  for (auto& [name, contents] : written) {
    if (contents.empty()) {
      database.write("DELETE FROM weft_documents WHERE space = $1 AND owner = $2 AND id = $3",
                     {space, name.user(), name.id()});
    } else {
      kept.emplace_back(name, std::move(contents));
    }
  }
  state.document_bytes += put_documents(database, kept);
  state.folded = state.head;
  state.log_bytes = 0;
}

void trim(Database& database, const std::string& space, Sequence through) {
  database.write("DELETE FROM weft_log WHERE space = $1 AND sequence <= $2", {space, column(through)});
}

}  // namespace

void replay_entries(Documents& documents, std::span<const LogEntry> entries,
                    std::optional<std::string_view> user) {
  for (const LogEntry& entry : entries) {
    for (const LoggedOperation& logged : entry.operations) {
      const std::string& owner = logged.document.user();
      if (user && !owner.empty() && owner != *user) continue;
      Contents& contents = documents[logged.document];
      if (refusal(contents.value, logged.operation, logged.document)) {
        throw_malformed("the log does not fit the document " + logged.document.str());
      }
      apply(contents, logged.operation);
    }
  }
}

std::vector<std::string> list_spaces(Database& database) {
  const std::int64_t strays = database.integer(R"(
      SELECT count(*) FROM (SELECT space FROM weft_documents UNION SELECT space FROM weft_log
                            EXCEPT SELECT space FROM weft_spaces) AS strays)");
  if (strays != 0) throw database.corrupt("a space has lost its row in weft_spaces");
  std::vector<std::string> spaces;
  database.query("SELECT space FROM weft_spaces ORDER BY space", {},
                 [&](const Row& row) { spaces.emplace_back(row.text(0)); });
  return spaces;
}

SpaceImage read_space(Database& database, const std::string& space, std::optional<std::string_view> user) {
  LogRows log;
  Sequence folded{};
  Documents documents;
  const auto take = [&](const Row& row) {
    if (row.integer(0) == document_part) {
      documents.emplace(DocumentName::stored(space, row.text(5), row.text(6)),
                        to_contents(row.text(2), row.text(4)));
      return;
    }
    if (row.integer(0) == head_part) folded = to_id<Sequence>(row.integer(3));
    log.take(space, row);
  };
  if (user) {
    database.query(std::string(select_space).append(" AND owner IN ('', $2)"), {space, *user}, take);
  } else {
    database.query(select_space, {space}, take);
  }
  if (!log.complete(folded) || (folded == Sequence{} && !documents.empty())) throw_gap(space);
  replay_entries(documents, log.entries, user);
  SpaceImage image{log.head, {}};
  image.documents.reserve(documents.size());
  for (auto& [name, contents] : documents) {
    if (!contents.empty()) image.documents.emplace_back(name, std::move(contents));
  }
  return image;
}

std::optional<std::vector<LogEntry>> read_log(Database& database, const std::string& space, Sequence after) {
  LogRows log;
  database.query(R"(SELECT 0, head, '' FROM weft_spaces WHERE space = $1
                    UNION ALL SELECT 1, sequence, commits FROM weft_log WHERE space = $1 AND sequence > $2)",
                 {space, column(after)}, [&](const Row& row) { log.take(space, row); });
  if (!log.complete(after)) return std::nullopt;
  return std::move(log.entries);
}

Place read_last_place(Database& database, const std::string& space) {
  return to_id<Place>(database.integer("SELECT last_place FROM weft_spaces WHERE space = $1", {space}));
}

void lock_spaces(Database& database, std::span<const std::string> spaces, SpaceStates& locked) {
  database.write("INSERT INTO weft_spaces (space) SELECT * FROM unnest($1) ON CONFLICT DO NOTHING", {spaces});
  database.post(
      R"(SELECT space, head, folded, log_bytes, document_bytes, last_place, turns FROM weft_spaces
                   WHERE space = ANY($1) ORDER BY space FOR UPDATE)",
      {spaces}, [&locked](const Row& row) {
        locked[std::string(row.text(0))] = {
            to_id<Sequence>(row.integer(1)), to_id<Sequence>(row.integer(2)), row.integer(3), row.integer(4),
            to_id<Place>(row.integer(5)),    std::string(row.text(6))};
      });
}

void append_entry(Database& database, const std::string& space, SpaceState& state, const LogEntry& entry) {
  if (state.log_bytes > std::max(min_fold_bytes, state.document_bytes)) {
    // What is folded now stays until the next fold, for followers that are a little behind.
    trim(database, space, state.folded);
    fold(database, space, state);
  }
  const std::string text = entry_text(entry.operations);
  database.write("INSERT INTO weft_log (space, sequence, commits) VALUES ($1, $2, $3)",
                 {space, column(entry.sequence), text});
  state.head = entry.sequence;
  state.log_bytes += static_cast<std::int64_t>(text.size()) + entry_overhead;
}

void compact_space(Database& database, const std::string& space, SpaceState& state) {
  fold(database, space, state);
  trim(database, space, state.folded);
  save_state(database, space, state);
}

void save_state(Database& database, const std::string& space, const SpaceState& state) {
  database.write(R"(UPDATE weft_spaces SET head = $2, folded = $3, log_bytes = $4, document_bytes = $5,
                    last_place = $6, turns = $7 WHERE space = $1)",
                 {space, column(state.head), column(state.folded), state.log_bytes, state.document_bytes,
                  column(state.last_place), state.turns});
}

}  // namespace weft::detail
