#include "actors/persistence/stores/sql/migration.hpp"

#include "actors/persistence/stores/sql/event_rows.hpp"
#include "actors/persistence/stores/sql/spaces/document_rows.hpp"
#include "actors/persistence/stores/sql/spaces/space_log.hpp"
#include "actors/persistence/stores/sql/tables.hpp"

#include <algorithm>
#include <deque>
#include <string>

// A process of the first release may have the store open meanwhile. Each of its commits locks rows of
// `weft_spaces` and only then reads the format. So a commit that is in flight ends before the migration gets
// its lock, and is migrated with the rest; any later one waits for the migration, and sees the new format.
// That release loads, follows and compacts without reading the format again. All three read the column
// `commits` of the log, and so fail once that has another name.

namespace weft::detail {
namespace {

/// Each attempt waits for `store_patience`, so together they give another process a minute to migrate a large
/// store or to end its transaction.
constexpr int migration_attempts = 12;

void add_counters(Database& database, std::string_view table, std::initializer_list<std::string_view> names) {
  for (const std::string_view name : names) {
    database.write(std::string("ALTER TABLE ").append(table).append(" ADD ").append(name) +
                   " bigint NOT NULL DEFAULT 0");
  }
}

/// PostgreSQL keeps the table. A new one would lack the old one's grants, and would look empty to an export
/// whose snapshot is older than the migration.
void alter_event_table(Database& database, StoreTime now) {
  database.write("DROP INDEX weft_events_by_stream");
  database.write(R"(ALTER TABLE weft_events
      ALTER place DROP IDENTITY, DROP CONSTRAINT weft_events_event_key, DROP CONSTRAINT weft_events_pkey,
      ADD PRIMARY KEY (space, place), ADD error text NOT NULL DEFAULT '', ADD sent bigint NOT NULL DEFAULT )" +
                 std::to_string(column(now)));
  database.write("ALTER TABLE weft_events ALTER sent DROP DEFAULT");
  add_counters(database, "weft_events",
               {"sender", "reserved", "due", "recoveries", "lone_attempts", "checksum", "standing_checksum"});
}

/// SQLite cannot change the keys of a table.
void copy_event_table(Database& database, StoreTime now) {
  database.write("ALTER TABLE weft_events RENAME TO weft_old_events");
  database.write(event_table);
  database.write(R"(INSERT INTO weft_events (space, place, owner, id, event, payload, label, sent)
                    SELECT space, place, owner, id, event, payload, label, $1 FROM weft_old_events)",
                 {column(now)});
  database.write("DROP TABLE weft_old_events");
}

/// Whoever may use the documents must be able to use their patches.
constexpr std::string_view copy_grants = R"(DO $$ DECLARE given record; BEGIN
    FOR given IN SELECT (aclexplode(relacl)).* FROM pg_class WHERE oid = 'weft_documents'::regclass LOOP
      EXECUTE format('GRANT %s ON weft_patches TO %s', given.privilege_type,
                     CASE WHEN given.grantee = 0 THEN 'PUBLIC' ELSE given.grantee::regrole::text END);
    END LOOP;
    EXECUTE format('ALTER TABLE weft_patches OWNER TO %s',
                   (SELECT relowner::regrole::text FROM pg_class WHERE oid = 'weft_documents'::regclass));
  END $$)";

void change_tables(Database& database, StoreTime now) {
  const bool postgres = database.dialect() == Database::Dialect::postgres;
  // The tables are locked in the order in which an export reads them, so that the two cannot deadlock.
  if (postgres) database.write("ALTER TABLE weft_store ADD PRIMARY KEY (format)");
  add_counters(database, "weft_documents", {"bytes", "checksum"});
  add_counters(database, "weft_log", {"bytes", "checksum"});
  database.write("ALTER TABLE weft_log RENAME COLUMN commits TO entry");
  add_counters(database, "weft_spaces",
               {"last_place", "head_hash", "folded_hash", "trimmed", "trimmed_hash", "kept_bytes",
                "shared_sum", "user_sum", "changed"});
  database.write("ALTER TABLE weft_spaces ADD turns text NOT NULL DEFAULT ''");
  database.write(change_index);
  database.write(patch_table);
  if (postgres) database.write(copy_grants);
  add_counters(database, "weft_observations", {"checksum"});
  database.write("ALTER TABLE weft_receipts ADD payload text NOT NULL DEFAULT ''");
  add_counters(database, "weft_receipts", {"checksum"});
  if (postgres) {
    alter_event_table(database, now);
  } else {
    copy_event_table(database, now);
  }
  database.write(event_index);
  // SQLite needs the WHERE to tell this ON from that of a join.
  database.write(R"(INSERT INTO weft_spaces (space, last_place)
                    SELECT space, max(place) FROM weft_events WHERE true GROUP BY space
                    ON CONFLICT (space) DO UPDATE SET last_place = excluded.last_place)");
}

/// Gives the rows of one table their checksums. It decodes nothing, so a row that was damaged before stays an
/// error of its own space, and does not stop the migration.
struct Sealing {
  struct Seal {
    Checksum checksum;
    std::int64_t bytes = 0;
  };

  std::string table;
  /// What `seal` reads.
  std::string columns;
  std::function<Seal(const Row&)> seal;
  bool has_bytes = false;
  std::string_view order{};
  /// How SQLite names a row, and finds it again by that name.
  std::string_view address = "rowid";
  std::string_view at_address = "rowid = ANY($1)";

  void run(Database& database) const {
    const bool postgres = database.dialect() == Database::Dialect::postgres;
    const auto last = static_cast<int>(std::ranges::count(columns, ',')) + 1;
    std::deque<Page> pages;
    database.query(("SELECT " + columns + ", ").append(postgres ? "ctid" : address) + " FROM " + table +
                       std::string(order),
                   {}, [&](const Row& row) {
                     if (pages.empty() || pages.back().addresses.size() == page_rows) pages.emplace_back();
                     const Seal made = seal(row);
                     pages.back().addresses.emplace_back(row.text(last));
                     pages.back().checksums.push_back(made.checksum);
                     pages.back().sizes.push_back(made.bytes);
                   });
    for (const Page& page : pages) write(database, page);
  }

 private:
  static constexpr std::size_t page_rows = 10'000;
  struct Page {
    std::vector<std::string> addresses;
    std::vector<Checksum> checksums;
    std::vector<std::int64_t> sizes;
  };

  void write(Database& database, const Page& page) const {
    const std::string update = "UPDATE " + table + " SET ";
    if (database.dialect() == Database::Dialect::postgres) {
      database.query(update + (has_bytes ? "bytes = made.size, " : "") +
                         "checksum = made.sum FROM unnest($1, $2, $3) AS made (address, sum, size) WHERE " +
                         table + ".ctid = CAST(made.address AS tid)",
                     {page.addresses, page.checksums, page.sizes}, nullptr);
    } else if (has_bytes) {
      database.write((update + "checksum = $2, bytes = $3 WHERE ").append(at_address),
                     {page.addresses, page.checksums, page.sizes});
    } else {
      database.write((update + "checksum = $2 WHERE ").append(at_address), {page.addresses, page.checksums});
    }
  }
};

/// Chains the log of each space from its oldest entry.
void seal_logs(Database& database, SpaceStates& states) {
  std::string space;
  LogPoint point;
  const auto seal = [&](const Row& row) -> Sealing::Seal {
    const auto sequence = to_id<Sequence>(row.integer(1));
    const Sequence before{number(sequence) - 1};
    const bool first = std::exchange(space, row.text(0)) != row.text(0);
    point = point_after({before, first ? EntryHash{} : point.hash}, space, row.text(2));
    const std::int64_t bytes = entry_bytes(row.text(2));
    if (const auto found = states.find(space); found != states.end()) {
      SpaceState& state = found->second;
      state.trimmed.sequence = std::min(state.trimmed.sequence, before);
      if (sequence == state.folded.sequence) state.folded = point;
      if (sequence == state.head.sequence) state.head = point;
      (sequence <= state.folded.sequence ? state.kept_bytes : state.log_bytes) += bytes;
    }
    return {column(point.hash), bytes};
  };
  Sealing{"weft_log", "space, sequence, entry", seal, true, " ORDER BY space, sequence"}.run(database);
}

void seal_documents(Database& database, SpaceStates& states) {
  const auto seal = [&states](const Row& row) {
    const Sealing::Seal made{checksum_of_document(row.text(4), row), bytes_of_document(row)};
    if (const auto found = states.find(row.text(4)); found != states.end()) {
      found->second.sums.toggle(row.text(1), made.checksum);
      found->second.document_bytes += made.bytes;
    }
    return made;
  };
  Sealing{"weft_documents", std::string(document_columns) + ", space", seal, true}.run(database);
}

void seal_rows(Database& database) {
  SpaceStates states;
  database.query("SELECT space, head, folded, last_place FROM weft_spaces", {}, [&](const Row& row) {
    const LogPoint folded{to_id<Sequence>(row.integer(2))};
    states[std::string(row.text(0))] = {.head = {to_id<Sequence>(row.integer(1))},
                                        .folded = folded,
                                        .trimmed = folded,
                                        .last_place = to_id<Place>(row.integer(3))};
  });
  seal_logs(database, states);
  seal_documents(database, states);
  for (const auto& [space, state] : states) save_state(database, space, state);

  const auto with = [](Checksum (*sum)(const Row&)) {
    return [sum](const Row& row) { return Sealing::Seal{sum(row)}; };
  };
  Sealing{"weft_observations", std::string(observation_columns), with(checksum_of_observation)}.run(database);
  Sealing{"weft_events", std::string(event_columns), with(checksum_of_event)}.run(database);
  Sealing{.table = "weft_receipts",
          .columns = std::string(receipt_columns),
          .seal = with(checksum_of_receipt),
          .address = "event || space",
          .at_address = "event = substr($1, 1, 32) AND space = substr($1, 33)"}
      .run(database);
}

}  // namespace

void migrate_in_transaction(Database& database) {
  const StoreHeader header = read_header(database);
  if (header.format != 1) return;
  change_tables(database, header.now);
  seal_rows(database);
  database.write("UPDATE weft_store SET format = 2");
}

void migrate(Database& database) {
  for (int attempt = 1; read_header(database).format != store_format; ++attempt) {
    try {
      database.begin(Database::Access::exclusive);
      migrate_in_transaction(database);
      database.commit();
    } catch (const StoreUnavailable&) {
      if (attempt == migration_attempts) throw;
      database.rollback();
    }
  }
}

}  // namespace weft::detail
