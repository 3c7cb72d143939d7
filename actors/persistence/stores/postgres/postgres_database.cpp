#include "actors/persistence/stores/postgres/postgres_database.hpp"

#include "actors/persistence/stores/postgres/postgres_connection.hpp"
#include "actors/persistence/stores/postgres/postgres_url.hpp"
#include "actors/persistence/stores/sql/checksum.hpp"
#include "messages/data/value_json.hpp"

#include <algorithm>
#include <array>

namespace weft::detail {
namespace {

/// How long the server may be silent. Keepalives find a dead peer sooner; this finds a frozen one.
constexpr std::chrono::seconds answer_patience{60};
constexpr std::chrono::hours vacuum_patience{6};

/// Statements are planned once, perhaps while the tables are empty. All of them want an index that gives
/// their order, and none is worth starting a parallel worker for. A client that freezes or vanishes must not
/// keep its locks, and "confirmed" must mean durable. A role's timeouts are meant for its application's
/// queries, and would keep a large space from ever loading. A cancelled wait for a standby shows only as a
/// warning.
constexpr std::string_view configure = R"(
    SELECT set_config('lock_timeout', $1, false),
           set_config('statement_timeout', '0', false),
           set_config('client_min_messages', 'warning', false),
           (SELECT count(set_config(name, '0', false))
              FROM unnest(ARRAY['idle_session_timeout', 'transaction_timeout']) AS name
              WHERE current_setting(name, true) IS NOT NULL),
           set_config('idle_in_transaction_session_timeout', '60s', false),
           set_config('default_transaction_isolation', 'read committed', false),
           set_config('plan_cache_mode', 'force_generic_plan', false),
           set_config('enable_seqscan', 'off', false),
           set_config('enable_sort', 'off', false),
           set_config('max_parallel_workers_per_gather', '0', false),
           set_config('jit', 'off', false),
           set_config('synchronous_commit', replace(current_setting('synchronous_commit'), 'off', 'on'), false))";

/// Leaves one schema in the search path: `$1`, or if that is empty the first there is. It gives that one's
/// name, and whether the server is a standby.
constexpr std::string_view choose_schema = R"(
    SELECT schema, CAST(pg_is_in_recovery() AS integer), set_config('search_path', quote_ident(schema), false)
    FROM (SELECT coalesce(nullif($1, ''), CAST(current_schema() AS text)) AS schema OFFSET 0) AS chosen)";

/// An export or an import goes at the pace of its pipe.
constexpr std::string_view allow_pauses = "SET LOCAL idle_in_transaction_session_timeout = 0";

/// A lost connection, a deadlock, a lock or statement timeout, a shutdown, or too many connections.
bool is_passing(std::string_view state) {
  constexpr auto passing = std::to_array<std::string_view>({"08", "40", "55P03", "57", "53300"});
  return std::ranges::any_of(passing, [&](std::string_view prefix) { return state.starts_with(prefix); });
}

class PostgresDatabase final : public Database {
 public:
  PostgresDatabase(const std::string& url, Intent intent) : url_(url), intent_(intent) {}

  [[nodiscard]] Dialect dialect() const override { return Dialect::postgres; }
  [[nodiscard]] const std::string& name() const override { return url_.name; }

  void post(std::string_view sql, Arguments arguments, Reader reader) override {
    use([&](PostgresConnection& connection) { connection.send(sql, arguments, std::move(reader)); });
  }
  void flush() override { receive(answer_patience); }

  void begin(Access access) override {
    announced_ = false;
    write(access == Access::read ? "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY" : "BEGIN");
    if (access == Access::read || access == Access::exclusive) write(allow_pauses);
    // A snapshot that was taken during a migration would show the old format over the new columns.
    if (access == Access::read) write("LOCK TABLE weft_store IN ACCESS SHARE MODE");
    // The key spells "weft".
    if (access == Access::create) write("SELECT pg_advisory_xact_lock(2003134068)");
    if (access == Access::exclusive) write("LOCK TABLE weft_spaces, weft_store IN EXCLUSIVE MODE");
  }
  void announce() override { announced_ = true; }
  /// A transaction with a NOTIFY holds a lock on the whole cluster until it is on disk, which would have all
  /// spaces flush one by one. One that does nothing else waits for no disk.
  void commit() override {
    write("COMMIT");
    receive(answer_patience, std::exchange(announced_, false) ? "NOTIFY " + channel() : "");
  }
  void rollback() noexcept override {
    if (!connection_ || (!connection_->expects_answers() && !connection_->in_transaction())) return;
    try {
      // The readers of unanswered statements may be gone. Hanging up rolls back as well.
      if (connection_->expects_answers()) {
        connection_.reset();
      } else {
        query("ROLLBACK", {}, nullptr);
      }
    } catch (...) {
      connection_.reset();
    }
  }

  bool wait(int interrupt, std::chrono::milliseconds most) override {
    if (!connection_ || !listening_) {
      use([this](PostgresConnection& connection) {
        // A standby passes on no notifications.
        if (!on_standby_) connection.send("LISTEN " + channel(), {}, nullptr);
      });
      flush();
      listening_ = true;
      // Whatever was announced before now is lost, so the caller must look.
      return true;
    }
    bool rung = false;
    use([&](PostgresConnection& connection) { rung = connection.wait(interrupt, most); });
    const auto now = std::chrono::steady_clock::now();
    // A server process may be ended between a commit and its notification.
    if (!rung && now - last_rung_ < longest_store_wait) return false;
    last_rung_ = now;
    return true;
  }
  void on_silence(const std::function<void(const std::string&)>& tell) override { on_silence_ = tell; }
  [[nodiscard]] std::uint64_t hang_ups() const override { return connections_ - (connection_ ? 1 : 0); }

  std::vector<std::string> tables() override {
    const std::vector<std::string> ours(store_tables.begin(), store_tables.end());
    std::vector<std::string> names;
    query(R"(SELECT relname FROM pg_class JOIN pg_namespace ON pg_namespace.oid = relnamespace
             WHERE relname = ANY(CAST($1 AS name[])) AND nspname = current_schema())",
          {ours}, [&](const Row& row) { names.emplace_back(row.text(0)); });
    return names;
  }
  /// The server checks each page as it reads it.
  void check_integrity() override {}
  void vacuum() override {
    std::string statement = "VACUUM FULL ";
    for (const std::string_view table : store_tables) statement.append(table).push_back(',');
    statement.pop_back();
    write(statement);
    receive(vacuum_patience);
  }
  std::int64_t bytes() override {
    const std::vector<std::string> names = tables();
    return integer("SELECT sum(pg_total_relation_size(quote_ident(name))) FROM unnest($1) AS name", {names});
  }

 private:
  /// Each schema has its own, so that the stores of one database do not wake each other.
  [[nodiscard]] std::string channel() const {
    return "weft_" + std::to_string(static_cast<std::uint64_t>(checksum(0, schema_)));
  }

  void receive(std::chrono::milliseconds patience, const std::string& afterwards = {}) {
    std::optional<Error> malformed;
    use([&](PostgresConnection& connection) { malformed = connection.receive(patience, afterwards); });
    if (malformed) throw Error(*malformed);
  }

  /// Hangs up after any failure, which ends the transaction and leaves no half-read pipeline.
  void use(const std::function<void(PostgresConnection&)>& work) {
    std::unique_ptr<PostgresConnection> connection = std::move(connection_);
    try {
      if (!connection) connection = connect();
      work(*connection);
    } catch (const PostgresRefusal& refusal) {
      report(refusal);
    } catch (const StoreUnavailable& lost) {
      throw StoreUnavailable(name() + " cannot be reached: " + lost.what());
    }
    connection_ = std::move(connection);
  }

  /// A writer takes only a server that accepts writes. A reader prefers one, since a standby may be behind.
  [[nodiscard]] std::unique_ptr<PostgresConnection> reach_server() const {
    using Server = PostgresConnection::Server;
    if (intent_ == Intent::write) return std::make_unique<PostgresConnection>(url_.text, Server::writable);
    if (url_.several_hosts && !url_.chooses_server) {
      try {
        return std::make_unique<PostgresConnection>(url_.text, Server::writable);
      } catch (const StoreUnavailable&) {
        return std::make_unique<PostgresConnection>(url_.text, Server::as_url_says);
      }
    }
    return std::make_unique<PostgresConnection>(url_.text, Server::as_url_says);
  }

  std::unique_ptr<PostgresConnection> connect() {
    listening_ = false;
    std::unique_ptr<PostgresConnection> connection = reach_server();
    ++connections_;
    connection->on_silence = [this](std::chrono::seconds silence) {
      if (on_silence_)
        on_silence_(name() + " has not answered for " + std::to_string(silence.count()) + " s");
    };
    if (const std::string_view encoding = connection->server_encoding();
        encoding != "UTF8" && encoding != "SQL_ASCII") {
      throw failure("cannot hold all of Unicode: its encoding is " + printable(encoding),
                    "create the database with ENCODING 'UTF8'");
    }
    connection->send(configure, {std::to_string(store_patience.count()) + "s"}, nullptr);
    connection->send(choose_schema, {schema_}, [this](const Row& row) {
      schema_ = row.text(0);
      on_standby_ = row.integer(1) != 0;
    });
    connection->receive(answer_patience, {});
    return connection;
  }

  [[noreturn]] void report(const PostgresRefusal& refusal) const {
    const auto& [state, why] = refusal;
    if (is_passing(state)) throw StoreUnavailable(name() + " is busy: " + why);
    if (state == "53100") throw full();
    // A server that took writes when this connection was made is being replaced.
    if (state == "25006") throw StoreUnavailable(read_only(why).message());
    // Damaged data or a damaged index; a table or a column that is gone.
    if (state == "XX001" || state == "XX002" || state == "42P01" || state == "42703") throw corrupt(why);
    throw failure("failed: " + why);
  }

  PostgresUrl url_;
  Intent intent_;
  /// Chosen by the first connection, so that a schema which is made later cannot take the store's place.
  std::string schema_;
  std::function<void(const std::string&)> on_silence_;
  std::uint64_t connections_ = 0;
  std::unique_ptr<PostgresConnection> connection_;
  bool on_standby_ = false;
  bool listening_ = false;
  bool announced_ = false;
  std::chrono::steady_clock::time_point last_rung_ = std::chrono::steady_clock::now();
};

}  // namespace

std::unique_ptr<Database> open_postgres(const std::string& url, Intent intent) {
  return std::make_unique<PostgresDatabase>(url, intent);
}

}  // namespace weft::detail
