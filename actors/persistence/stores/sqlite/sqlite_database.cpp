#include "actors/persistence/stores/sqlite/sqlite_database.hpp"

#include "actors/persistence/stores/sql/value_text.hpp"
#include "actors/persistence/stores/sqlite/file_bell.hpp"
#include "actors/persistence/stores/sqlite/log_keeper.hpp"
#include "messages/data/value_json.hpp"

#include <sqlite3.h>

#include <array>
#include <filesystem>
#include <map>
#include <system_error>
#include <thread>
#include <utility>

namespace weft::detail {
namespace {

using Stopwatch = std::chrono::steady_clock;

constexpr int cache_kibibytes = 16'384;
constexpr int resting_cache_kibibytes = 2048;
/// The write-ahead log is copied into the file once it has this many pages.
constexpr int checkpoint_pages = 1000;
/// Readers that overlap keep the log from starting again. At this size a writer waits for them, for a while.
constexpr int crowded_pages = 1500;
constexpr std::chrono::milliseconds reader_patience{500};

/// PostgreSQL's phrases, and SQLite's. A statement that is given lists runs once for each of their elements.
constexpr auto respellings = std::to_array<std::pair<std::string_view, std::string_view>>({
    {"$", "?"},
    {"SELECT * FROM unnest(", "VALUES ("},
    {"= ANY(", "= ("},
    {" FOR UPDATE", ""},
    {" COLLATE \"C\"", ""},
    {"/* small rows */", "WITHOUT ROWID"},
    {"extract(epoch FROM clock_timestamp()) * 1000000", "weft_microseconds()"},
    {"txid_current()", "max(weft_microseconds(), (SELECT max(changed) FROM weft_spaces) + 1)"},
});

std::string respell(std::string_view sql) {
  std::string text(sql);
  for (const auto& [theirs, ours] : respellings) {
    for (std::size_t at = text.find(theirs); at != std::string::npos;
         at = text.find(theirs, at + ours.size())) {
      text.replace(at, theirs.size(), ours);
    }
  }
  return text;
}

/// The SQL function `weft_microseconds()`. SQLite's own clock counts only milliseconds.
void read_clock(sqlite3_context* call, int /*count*/, sqlite3_value** /*arguments*/) {
  const auto now = std::chrono::floor<StoreTime::duration>(std::chrono::system_clock::now());
  sqlite3_result_int64(call, now.time_since_epoch().count());
}

template <auto Release>
struct Call {
  void operator()(auto* object) const { Release(object); }
};
using Connection = std::unique_ptr<sqlite3, Call<sqlite3_close_v2>>;
using Statement = std::unique_ptr<sqlite3_stmt, Call<sqlite3_finalize>>;
/// Ends one run of a statement, and with it the snapshot that it holds.
using Run = std::unique_ptr<sqlite3_stmt, Call<sqlite3_reset>>;

class SqliteRow final : public Row {
 public:
  explicit SqliteRow(sqlite3_stmt* statement) : statement_(statement) {}
  [[nodiscard]] std::int64_t integer(int column) const override {
    return sqlite3_column_int64(statement_, column);
  }
  [[nodiscard]] std::string_view text(int column) const override {
    const auto* bytes = static_cast<const char*>(sqlite3_column_blob(statement_, column));
    return {bytes, static_cast<std::size_t>(sqlite3_column_bytes(statement_, column))};
  }

 private:
  sqlite3_stmt* statement_;
};

struct Binder {
  sqlite3_stmt* statement;
  int place;
  std::size_t element;

  int operator()(std::int64_t integer) const { return sqlite3_bind_int64(statement, place, integer); }
  int operator()(std::string_view text) const {
    // A null pointer would bind NULL.
    return sqlite3_bind_text64(statement, place, text.empty() ? "" : text.data(), text.size(), SQLITE_STATIC,
                               SQLITE_UTF8);
  }
  template <class T>
  int operator()(std::span<const T> list) const {
    return (*this)(list[element]);
  }
};

std::size_t count_runs(Database::Arguments arguments) {
  for (const Database::Argument& argument : arguments) {
    if (const auto* list = std::get_if<std::span<const std::int64_t>>(&argument)) return list->size();
    if (const auto* list = std::get_if<std::span<const std::string>>(&argument)) return list->size();
  }
  return 1;
}

std::string describe(const std::string& path) {
  std::string name = "the store ";
  write_string(name, printable(path));
  return name;
}

std::string absolute(const std::string& path) {
  std::error_code failure;
  const std::filesystem::path whole = std::filesystem::absolute(path, failure);
  return failure ? path : whole.string();
}

class SqliteDatabase final : public Database {
 public:
  SqliteDatabase(const std::string& path, IfMissing if_missing)
      : name_(describe(path)), path_(absolute(path)), bell_(path_), keeper_(path_) {
    check_file(path, if_missing);
    sqlite3* opened = nullptr;
    // One thread uses a connection at a time, so it needs no mutex.
    const int create = if_missing == IfMissing::create ? SQLITE_OPEN_CREATE : 0;
    const int result = sqlite3_open_v2(path_.c_str(), &opened,
                                       SQLITE_OPEN_READWRITE | SQLITE_OPEN_NOMUTEX | create, nullptr);
    connection_.reset(opened);
    check(result);
    sqlite3_extended_result_codes(opened, 1);
    sqlite3_busy_handler(opened, on_busy, this);
    check(sqlite3_create_function(opened, "weft_microseconds", 0, SQLITE_UTF8, nullptr, read_clock, nullptr,
                                  nullptr));
    // This hook takes the place of automatic checkpoints.
    sqlite3_wal_hook(opened, on_commit, this);
    write("PRAGMA synchronous = FULL");
    write("PRAGMA journal_size_limit = 6291456");
    limit_cache(cache_kibibytes);
    seen_version_ = integer("PRAGMA data_version");
  }

  [[nodiscard]] Dialect dialect() const override { return Dialect::sqlite; }
  [[nodiscard]] const std::string& name() const override { return name_; }

  void post(std::string_view sql, Arguments arguments, Reader reader) override {
    sqlite3_stmt* statement = prepared(sql);
    const std::size_t runs = count_runs(arguments);
    for (std::size_t element = 0; element < runs; ++element) {
      const Run run(statement);
      int place = 0;
      for (const Argument& argument : arguments) {
        check(std::visit(Binder{statement, ++place, element}, argument));
      }
      int result = sqlite3_step(statement);
      for (; result == SQLITE_ROW; result = sqlite3_step(statement)) {
        if (reader) reader(SqliteRow(statement));
      }
      if (result != SQLITE_DONE) check(result);
    }
  }
  void flush() override {}

  void begin(Access access) override {
    announced_ = false;
    access_ = access;
    if (access == Access::read) {
      write("BEGIN");
      return;
    }
    if (!logs_ahead_) start_write_ahead_log();
    if (log_pages_ >= checkpoint_pages) checkpoint();
    // The busy handler is not called for a transaction that reads first and then wants to write.
    write("BEGIN IMMEDIATE");
    int moved = 0;
    sqlite3_file_control(connection_.get(), "main", SQLITE_FCNTL_HAS_MOVED, &moved);
    if (moved != 0) throw failure("was moved or deleted while it was open");
  }
  void announce() override { announced_ = true; }
  void commit() override {
    write("COMMIT");
    if (announced_) bell_.ring();
    if (access_ == Access::read) shrink_cache();
    // An import or a migration has put the whole store through the log.
    if (access_ == Access::exclusive) empty_log(store_patience);
  }
  void rollback() noexcept override {
    if (sqlite3_get_autocommit(connection_.get()) == 0) {
      sqlite3_exec(connection_.get(), "ROLLBACK", nullptr, nullptr, nullptr);
    }
  }

  bool wait(int interrupt, std::chrono::milliseconds most) override {
    bell_.listen();
    const Stopwatch::time_point deadline = Stopwatch::now() + most;
    while (true) {
      const std::int64_t version = integer("PRAGMA data_version");
      if (std::exchange(seen_version_, version) != version) return true;
      const auto left = std::chrono::ceil<std::chrono::milliseconds>(deadline - Stopwatch::now());
      if (left.count() <= 0 || !bell_.sleep(interrupt, left)) return false;
    }
  }

  std::vector<std::string> tables() override {
    std::vector<std::string> names;
    query("SELECT name FROM sqlite_master", {}, [&](const Row& row) { names.emplace_back(row.text(0)); });
    return names;
  }
  void check_integrity() override {
    query("PRAGMA integrity_check(1)", {}, [&](const Row& row) {
      const std::string_view verdict = row.text(0);
      if (verdict != "ok") throw corrupt(printable(verdict.substr(verdict.rfind('\n') + 1)));
    });
  }
  void vacuum() override {
    write("VACUUM");
    empty_log(store_patience);
  }
  std::int64_t bytes() override { return integer("PRAGMA page_count") * integer("PRAGMA page_size"); }

 private:
  /// SQLite's own handler sleeps up to 100 ms at a time, which would starve this writer behind a busy one.
  static int on_busy(void* self, int tries) {
    Stopwatch::time_point& since = static_cast<SqliteDatabase*>(self)->busy_since_;
    if (tries == 0) since = Stopwatch::now();
    std::this_thread::sleep_for(std::chrono::microseconds(tries < 20 ? 100 : 1000));
    return Stopwatch::now() - since < store_patience ? 1 : 0;
  }

  static int on_commit(void* self, sqlite3* /*connection*/, const char* /*schema*/, int pages) {
    static_cast<SqliteDatabase*>(self)->log_pages_ = pages;
    return SQLITE_OK;
  }

  void check_file(const std::string& path, IfMissing if_missing) const {
    std::error_code ignored;
    const std::filesystem::file_status status = std::filesystem::status(path, ignored);
    if (status.type() == std::filesystem::file_type::not_found && if_missing == IfMissing::fail)
      throw missing();
    if (!std::filesystem::exists(status)) return;
    if (!std::filesystem::is_regular_file(status)) throw foreign("it is not a regular file");
    // SQLite takes a file of one byte for an empty one, and would overwrite it.
    if (std::filesystem::file_size(path, ignored) == 1) throw foreign("it is not a SQLite database");
  }

  void start_write_ahead_log() {
    // Two connections that both switch a new file are told "busy" at once, without the handler.
    const Stopwatch::time_point deadline = Stopwatch::now() + store_patience;
    while (!logs_ahead_) {
      try {
        query("PRAGMA journal_mode = WAL", {}, [&](const Row& row) {
          if (row.text(0) != "wal") throw failure("cannot have a write-ahead log", "use a local disk");
        });
        logs_ahead_ = true;
      } catch (const StoreUnavailable&) {
        if (Stopwatch::now() > deadline) throw;
        std::this_thread::sleep_for(std::chrono::milliseconds(1));
      }
    }
  }

  void limit_cache(int kibibytes) {
    const std::string pragma = "PRAGMA cache_size = -" + std::to_string(kibibytes);
    sqlite3_exec(connection_.get(), pragma.c_str(), nullptr, nullptr, nullptr);
  }

  /// Loading spaces fills the cache with pages that will not be read again.
  void shrink_cache() {
    int used = 0;
    int most = 0;
    sqlite3_db_status(connection_.get(), SQLITE_DBSTATUS_CACHE_USED, &used, &most, 0);
    if (used / 1024 < resting_cache_kibibytes * 5 / 4) return;
    limit_cache(resting_cache_kibibytes);
    limit_cache(cache_kibibytes);
  }

  void checkpoint() {
    const int pages = std::exchange(log_pages_, 0);
    if (pages < crowded_pages) wait_for_readers_at_ = crowded_pages;
    if (pages >= wait_for_readers_at_) {
      // A reader that outlasts the wait, such as an export, holds writers up only each time the log doubles.
      wait_for_readers_at_ = 2 * std::int64_t{pages};
      if (empty_log(reader_patience)) wait_for_readers_at_ = crowded_pages;
      return;
    }
    write("BEGIN IMMEDIATE");
    keeper_.checkpoint();
    rollback();
  }

  /// SQLite's own wait is for one of the readers' slots, which a stream of new readers can keep in use. Once
  /// the whole log has been copied, new readers leave those slots alone.
  bool empty_log(std::chrono::milliseconds patience) {
    if (sqlite3_exec(connection_.get(), "BEGIN IMMEDIATE", nullptr, nullptr, nullptr) != SQLITE_OK)
      return false;
    const Stopwatch::time_point deadline = Stopwatch::now() + patience;
    while (!keeper_.checkpoint() && Stopwatch::now() < deadline)
      std::this_thread::sleep_for(std::chrono::milliseconds(2));
    rollback();
    return keeper_.empty(std::chrono::ceil<std::chrono::milliseconds>(deadline - Stopwatch::now()));
  }

  sqlite3_stmt* prepared(std::string_view sql) {
    if (const auto found = statements_.find(sql); found != statements_.end()) return found->second.get();
    sqlite3_stmt* made = nullptr;
    check(sqlite3_prepare_v2(connection_.get(), respell(sql).c_str(), -1, &made, nullptr));
    return statements_.emplace(sql, Statement(made)).first->second.get();
  }

  /// When a commit fails, SQLite leaves the cause with the log's file and not with the connection.
  [[nodiscard]] int system_error_code() const {
    int code = sqlite3_system_errno(connection_.get());
    if (code != 0 || !logs_ahead_) return code;
    sqlite3_file* log = nullptr;
    sqlite3_file_control(connection_.get(), "main", SQLITE_FCNTL_JOURNAL_POINTER, static_cast<void*>(&log));
    if (log != nullptr && log->pMethods != nullptr)
      log->pMethods->xFileControl(log, SQLITE_FCNTL_LAST_ERRNO, &code);
    return code;
  }

  void check(int result) const {
    if (result == SQLITE_OK) return;
    const std::string why = printable(sqlite3_errmsg(connection_.get()));
    const int code = system_error_code();
    const std::string cause = code != 0 ? std::generic_category().message(code) : why;
    // The commit may have reached the disk all the same, and only `Store::landed` can settle that.
    if (result == SQLITE_IOERR_FSYNC) throw StoreUnavailable(name_ + " cannot be synced: " + cause);
    switch (static_cast<unsigned>(result) & 0xFFU) {
      case SQLITE_BUSY:
      case SQLITE_LOCKED:
      case SQLITE_PROTOCOL:
        throw StoreUnavailable(name_ + " is busy: another connection holds its lock");
      case SQLITE_FULL:
        throw full();
      case SQLITE_READONLY:
        throw read_only("the file, its folder and any -wal and -shm files beside it must be writable");
      case SQLITE_NOTADB:
        throw foreign("it is not a SQLite database");
      case SQLITE_CORRUPT:
      case SQLITE_ERROR:
        throw corrupt(why);
      case SQLITE_CANTOPEN:
        throw failure("cannot be opened: " + cause);
      case SQLITE_IOERR:
        throw failure("cannot be read or written: " + cause);
      default:
        throw failure("failed: " + why);
    }
  }

  std::string name_;
  /// Absolute, in case the process changes its directory.
  std::string path_;
  Connection connection_;
  std::map<std::string, Statement, std::less<>> statements_;
  FileBell bell_;
  LogKeeper keeper_;
  Stopwatch::time_point busy_since_;
  std::int64_t seen_version_ = 0;
  int log_pages_ = 0;
  std::int64_t wait_for_readers_at_ = crowded_pages;
  Access access_ = Access::read;
  bool logs_ahead_ = false;
  bool announced_ = false;
};

}  // namespace

std::unique_ptr<Database> open_sqlite(const std::string& path, IfMissing if_missing) {
  return std::make_unique<SqliteDatabase>(path, if_missing);
}

}  // namespace weft::detail
