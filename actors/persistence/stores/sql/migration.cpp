#include "actors/persistence/stores/sql/migration.hpp"

#include "actors/persistence/stores/sql/tables.hpp"

#include <string>

// A process of the first release may have the store open meanwhile. Each of its commits locks rows of
// `weft_spaces` and only then reads the format. So a commit that is in flight ends before the migration gets
// its lock, and is migrated with the rest; any later one waits for the migration, and sees the new format.
// That release's `compact` reads the format only as it starts and ends. Its folds are valid in both formats.

namespace weft::detail {
namespace {

/// Each attempt waits for `store_patience`, so together they give another process a minute to migrate a large
/// store or to end its transaction.
constexpr int migration_attempts = 12;

/// PostgreSQL keeps the table. A new one would lack the old one's grants, and would look empty to an export
/// whose snapshot is older than the migration.
void alter_event_table(Database& database, StoreTime now) {
  database.write("DROP INDEX weft_events_by_stream");
  database.write(R"(ALTER TABLE weft_events
      ALTER place DROP IDENTITY, DROP CONSTRAINT weft_events_event_key, DROP CONSTRAINT weft_events_pkey,
      ADD PRIMARY KEY (space, place), ADD sender bigint NOT NULL DEFAULT 0,
      ADD reserved bigint NOT NULL DEFAULT 0, ADD due bigint NOT NULL DEFAULT 0,
      ADD recoveries bigint NOT NULL DEFAULT 0, ADD lone_attempts bigint NOT NULL DEFAULT 0,
      ADD error text NOT NULL DEFAULT '', ADD sent bigint NOT NULL DEFAULT )" +
                 std::to_string(column(now)));
  database.write("ALTER TABLE weft_events ALTER sent DROP DEFAULT");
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

void migrate_from_format_1(Database& database, StoreTime now) {
  // The tables are locked in the order in which an export reads them, so that the two cannot deadlock.
  database.write("ALTER TABLE weft_spaces ADD last_place bigint NOT NULL DEFAULT 0");
  database.write("ALTER TABLE weft_spaces ADD turns text NOT NULL DEFAULT ''");
  database.write("ALTER TABLE weft_receipts ADD payload text NOT NULL DEFAULT ''");
  if (database.dialect() == Database::Dialect::postgres) {
    alter_event_table(database, now);
  } else {
    copy_event_table(database, now);
  }
  database.write(event_index);
  // SQLite needs the WHERE to tell this ON from that of a join.
  database.write(R"(INSERT INTO weft_spaces (space, last_place)
                    SELECT space, max(place) FROM weft_events WHERE true GROUP BY space
                    ON CONFLICT (space) DO UPDATE SET last_place = excluded.last_place)");
  database.write("UPDATE weft_store SET format = 2");
}

}  // namespace

void migrate_in_transaction(Database& database) {
  const StoreHeader header = read_header(database);
  if (header.format == 1) migrate_from_format_1(database, header.now);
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
