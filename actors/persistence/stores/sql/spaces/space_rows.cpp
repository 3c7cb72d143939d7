#include "actors/persistence/stores/sql/spaces/space_rows.hpp"

#include "actors/persistence/stores/sql/tables.hpp"

namespace weft::detail {
namespace {

constexpr std::string_view select_states = R"(
    SELECT space, head, head_hash, folded, folded_hash, trimmed, trimmed_hash, log_bytes, kept_bytes,
           document_bytes, shared_sum, user_sum, last_place, turns FROM weft_spaces)";
constexpr std::string_view select_old_states =
    "SELECT space, head, 0, folded, 0, 0, 0, 0, 0, 0, 0, 0, 0, '' FROM weft_spaces";

SpaceState to_state(const Row& row) {
  return {.head = to_point(row, 1),
          .folded = to_point(row, 3),
          .trimmed = to_point(row, 5),
          .log_bytes = row.integer(7),
          .kept_bytes = row.integer(8),
          .document_bytes = row.integer(9),
          .sums = {row.integer(10), row.integer(11)},
          .last_place = to_id<Place>(row.integer(12)),
          .turns = std::string(row.text(13))};
}

}  // namespace

LogPoint to_point(const Row& row, int first) {
  return {to_id<Sequence>(row.integer(first)), to_id<EntryHash>(row.integer(first + 1))};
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

void read_state(Database& database, std::int64_t format, const std::string& space, SpaceState& state) {
  database.post(std::string(format == 1 ? select_old_states : select_states).append(" WHERE space = $1"),
                {space}, [&state](const Row& row) { state = to_state(row); });
}

Place read_last_place(Database& database, const std::string& space) {
  return to_id<Place>(database.integer("SELECT last_place FROM weft_spaces WHERE space = $1", {space}));
}

void lock_spaces(Database& database, std::span<const std::string> spaces, SpaceStates& locked) {
  static const std::string select =
      std::string(select_states) + " WHERE space = ANY($1) ORDER BY space FOR UPDATE";
  database.write("INSERT INTO weft_spaces (space) SELECT * FROM unnest($1) ON CONFLICT DO NOTHING", {spaces});
  database.post(select, {spaces},
                [&locked](const Row& row) { locked[std::string(row.text(0))] = to_state(row); });
}

void save_state(Database& database, const std::string& space, const SpaceState& state) {
  database.write(
      R"(UPDATE weft_spaces SET head = $2, head_hash = $3, folded = $4, folded_hash = $5, trimmed = $6,
                    trimmed_hash = $7, log_bytes = $8, kept_bytes = $9, document_bytes = $10, shared_sum = $11,
                    user_sum = $12, last_place = $13, turns = $14, changed = txid_current() WHERE space = $1)",
      {space, column(state.head.sequence), column(state.head.hash), column(state.folded.sequence),
       column(state.folded.hash), column(state.trimmed.sequence), column(state.trimmed.hash), state.log_bytes,
       state.kept_bytes, state.document_bytes, state.sums.shared, state.sums.users, column(state.last_place),
       state.turns});
}

}  // namespace weft::detail
