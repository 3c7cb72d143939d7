#include "actors/persistence/stores/postgres/postgres_database.hpp"

#include "actors/persistence/stores/postgres/postgres_connection.hpp"
#include "actors/persistence/stores/sql/value_text.hpp"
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
/// keep its locks, and "confirmed" must mean durable.
constexpr std::string_view configure = R"(
    SELECT set_config('lock_timeout', $1, false),
           set_config('idle_in_transaction_session_timeout', '60s', false),
           set_config('default_transaction_isolation', 'read committed', false),
           set_config('plan_cache_mode', 'force_generic_plan', false),
           set_config('enable_seqscan', 'off', false),
           set_config('enable_sort', 'off', false),
           set_config('max_parallel_workers_per_gather', '0', false),
           set_config('jit', 'off', false),
           set_config('synchronous_commit', replace(current_setting('synchronous_commit'), 'off', 'on'), false))";

/// An export or an import goes at the pace of its pipe.
constexpr std::string_view allow_pauses = "SET LOCAL idle_in_transaction_session_timeout = 0";

[[noreturn]] void refuse_url() {
  throw Error(
      ErrorCode::store, "the PostgreSQL URL is malformed",
      {.hint = "write postgresql://USER:PASSWORD@HOST:PORT/DATABASE?NAME=VALUE, and percent-encode any "
               "'@', '/', '?', '&' or '%' inside a part"});
}

/// Checks the URL here, because libpq's complaints quote it. So would the server's, if a stray '@' or '/'
/// made part of the password pass for a host or a database.
std::string describe(const std::string& url) {
  const std::string_view rest = std::string_view(url).substr(url.find("//") + 2);
  const std::size_t at = rest.rfind('@');
  if (at != std::string_view::npos && rest.find_first_of("@/?") != at) refuse_url();
  const std::unique_ptr<PQconninfoOption, decltype(&PQconninfoFree)> options(
      PQconninfoParse(url.c_str(), nullptr), PQconninfoFree);
  if (!options) refuse_url();
  std::string name = "the PostgreSQL store";
  for (const PQconninfoOption* option = options.get(); option->keyword != nullptr; ++option) {
    if (option->val == nullptr) continue;
    const std::string_view key = option->keyword;
    const std::string_view value = option->val;
    if (key == "port" && value.find_first_not_of("0123456789,") != std::string_view::npos) refuse_url();
    if (key == "dbname") write_string(name += ' ', printable(value));
  }
  return name;
}

/// A lost connection, a deadlock, a lock or statement timeout, a shutdown, or too many connections.
bool is_passing(std::string_view state) {
  constexpr auto passing = std::to_array<std::string_view>({"08", "40", "55P03", "57", "53300"});
  return std::ranges::any_of(passing, [&](std::string_view prefix) { return state.starts_with(prefix); });
}

class PostgresDatabase final : public Database {
 public:
  explicit PostgresDatabase(const std::string& url) : url_(url), name_(describe(url)) {}

  [[nodiscard]] Dialect dialect() const override { return Dialect::postgres; }
  [[nodiscard]] const std::string& name() const override { return name_; }

  void post(std::string_view sql, Arguments arguments, Reader reader) override {
    use([&](PostgresConnection& connection) { connection.send(sql, arguments, std::move(reader)); });
  }
  void flush() override {
    use([](PostgresConnection& connection) { connection.receive(answer_patience); });
  }

  void begin(Access access) override {
    write(access == Access::read ? "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY" : "BEGIN");
    if (access == Access::read || access == Access::exclusive) write(allow_pauses);
    // The key spells "weft".
    if (access == Access::create) write("SELECT pg_advisory_xact_lock(2003134068)");
    if (access == Access::exclusive) write("LOCK TABLE weft_spaces, weft_store IN EXCLUSIVE MODE");
  }
  void announce() override { write("NOTIFY weft"); }
  void commit() override { query("COMMIT", {}, nullptr); }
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

  bool wait(int interrupt) override {
    bool rung = true;
    if (connection_ && listening_) {
      use([&](PostgresConnection& connection) { rung = connection.wait(interrupt); });
    } else {
      // Whatever was announced before now is lost, so the caller must look.
      query("LISTEN weft", {}, nullptr);
      listening_ = true;
    }
    return rung;
  }

  std::vector<std::string> tables() override {
    std::vector<std::string> names;
    query(R"(SELECT relname FROM pg_class
             WHERE relname LIKE 'weft\_%' AND relkind IN ('r', 'p', 'v') AND pg_table_is_visible(oid))",
          {}, [&](const Row& row) { names.emplace_back(row.text(0)); });
    return names;
  }
  /// The server checks each page as it reads it.
  void check_integrity() override {}
  void vacuum() override {
    write(
        "VACUUM FULL weft_spaces, weft_documents, weft_log, weft_observations, weft_receipts, weft_events, "
        "weft_groups, weft_store");
    use([](PostgresConnection& connection) { connection.receive(vacuum_patience); });
  }
  std::int64_t bytes() override {
    const std::vector<std::string> names = tables();
    return integer("SELECT sum(pg_total_relation_size(quote_ident(name))) FROM unnest($1) AS name", {names});
  }

 private:
  /// Hangs up after any failure, which ends the transaction and leaves no half-read pipeline.
  void use(const std::function<void(PostgresConnection&)>& work) {
    std::unique_ptr<PostgresConnection> connection = std::move(connection_);
    try {
      if (!connection) connection = connect();
      work(*connection);
    } catch (const PostgresRefusal& refusal) {
      report(refusal);
    } catch (const StoreUnavailable& lost) {
      throw StoreUnavailable(name_ + " cannot be reached: " + lost.what());
    }
    connection_ = std::move(connection);
  }

  std::unique_ptr<PostgresConnection> connect() {
    listening_ = false;
    auto connection = std::make_unique<PostgresConnection>(url_);
    if (const std::string_view encoding = connection->server_encoding();
        encoding != "UTF8" && encoding != "SQL_ASCII") {
      throw failure("cannot hold all of Unicode: its encoding is " + printable(encoding),
                    "create the database with ENCODING 'UTF8'");
    }
    connection->send(configure, {std::to_string(store_patience.count()) + "s"}, nullptr);
    connection->receive(answer_patience);
    return connection;
  }

  [[noreturn]] void report(const PostgresRefusal& refusal) const {
    const auto& [state, why] = refusal;
    if (is_passing(state)) throw StoreUnavailable(name_ + " is busy: " + why);
    if (state == "53100") throw full();
    if (state == "25006") throw read_only(why);
    // Damaged data or a damaged index; a table or a column that is gone.
    if (state == "XX001" || state == "XX002" || state == "42P01" || state == "42703") throw corrupt(why);
    throw failure("failed: " + why);
  }

  std::string url_;
  std::string name_;
  std::unique_ptr<PostgresConnection> connection_;
  bool listening_ = false;
};

}  // namespace

std::unique_ptr<Database> open_postgres(const std::string& url) {
  return std::make_unique<PostgresDatabase>(url);
}

}  // namespace weft::detail
