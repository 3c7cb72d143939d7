#include "actors/persistence/stores/sql/spaces/change_feed.hpp"

#include "actors/persistence/stores/sql/spaces/space_rows.hpp"
#include "actors/persistence/stores/sql/stored_text.hpp"
#include "actors/persistence/stores/sql/tables.hpp"

#include <algorithm>
#include <charconv>
#include <optional>

namespace weft::detail {
namespace {

std::string select_heads(std::string_view condition) {
  return std::string("SELECT space, head, head_hash, last_place, turns, changed FROM weft_spaces WHERE ")
      .append(condition);
}

SpaceHead to_head(const Row& row) {
  SpaceHead head{std::string(row.text(0)), to_point(row, 1), to_id<Place>(row.integer(3))};
  try {
    head.turns = read_stored(row.text(4));
  } catch (const Error&) {
    // The writers of that space will report it. It must not keep the other spaces from being followed.
    head.turns = {};
  }
  return head;
}

/// SQLite has one writer at a time, so `changed` is a stamp that rises from each commit to the next.
class StampFeed final : public ChangeFeed {
 public:
  explicit StampFeed(Database& database) : database_(database) {}

  void restart() override {
    Latest latest;
    database_.query("SELECT changed, space FROM weft_spaces WHERE changed > 0 ORDER BY changed DESC LIMIT 1",
                    {}, [&](const Row& row) { latest = {row.integer(0), std::string(row.text(1))}; });
    latest_ = std::move(latest);
    interrupted_ = false;
  }

  std::vector<SpaceHead> changes() override {
    static const std::string select = select_heads("changed >= $1");
    std::vector<SpaceHead> heads;
    Latest latest = latest_;
    database_.query(select, {latest_.stamp}, [&](const Row& row) {
      heads.push_back(to_head(row));
      if (row.integer(5) >= latest.stamp) latest = {row.integer(5), heads.back().space};
    });
    // The space that had the latest stamp has an earlier one only if a backup has been restored.
    if (!latest_.space.empty() && std::ranges::find(heads, latest_.space, &SpaceHead::space) == heads.end())
      interrupted_ = true;
    latest_ = std::move(latest);
    return heads;
  }

  [[nodiscard]] bool interrupted() const override { return interrupted_; }

 private:
  struct Latest {
    std::int64_t stamp = 1;
    std::string space{};
  };

  Database& database_;
  Latest latest_;
  bool interrupted_ = true;
};

/// On PostgreSQL `changed` is the id of the writer's transaction. Transactions end in any order, so the feed
/// asks for those that its last snapshot could not see: the ones that were running, and all later ones.
class SnapshotFeed final : public ChangeFeed {
 public:
  explicit SnapshotFeed(Database& database) : database_(database) {}

  void restart() override {
    database_.query("SELECT txid_current_snapshot()", {},
                    [this](const Row& row) { note_snapshot(row.text(0)); });
    hang_ups_ = database_.hang_ups();
  }

  std::vector<SpaceHead> changes() override {
    // The upper bound leaves out ids that a dump has brought from another server.
    static const std::string select =
        select_heads("changed >= $1 AND changed < txid_snapshot_xmax(txid_current_snapshot()) UNION ALL ") +
        select_heads(
            "changed = ANY($2) UNION ALL SELECT '', 0, 0, 0, CAST(txid_current_snapshot() AS text), 0");
    std::vector<SpaceHead> heads;
    std::string snapshot;
    database_.query(select, {first_unseen_, running_}, [&](const Row& row) {
      if (row.text(0).empty()) {
        snapshot = row.text(4);
      } else {
        heads.push_back(to_head(row));
      }
    });
    note_snapshot(snapshot);
    return heads;
  }

  [[nodiscard]] bool interrupted() const override { return hang_ups_ != database_.hang_ups(); }

 private:
  /// The text is `OLDEST_RUNNING:FIRST_UNSEEN:RUNNING,RUNNING,...`.
  void note_snapshot(std::string_view text) {
    const char* end = text.data() + text.size();
    const char* at = std::from_chars(text.data() + text.find(':') + 1, end, first_unseen_).ptr;
    running_.clear();
    while (end - at > 1) at = std::from_chars(at + 1, end, running_.emplace_back()).ptr;
  }

  Database& database_;
  std::int64_t first_unseen_ = 0;
  std::vector<std::int64_t> running_;
  /// As of the last restart.
  std::optional<std::uint64_t> hang_ups_;
};

}  // namespace

std::unique_ptr<ChangeFeed> make_change_feed(Database& database) {
  if (database.dialect() == Database::Dialect::sqlite) return std::make_unique<StampFeed>(database);
  return std::make_unique<SnapshotFeed>(database);
}

std::vector<SpaceHead> read_heads(Database& database, std::span<const std::string> spaces) {
  std::vector<SpaceHead> heads;
  database.query(select_heads("space = ANY($1)"), {spaces},
                 [&](const Row& row) { heads.push_back(to_head(row)); });
  return heads;
}

}  // namespace weft::detail
