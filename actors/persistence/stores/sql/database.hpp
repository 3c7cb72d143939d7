#pragma once

#include "actors/persistence/store.hpp"

#include <weft/error.hpp>

#include <array>
#include <chrono>
#include <cstdint>
#include <functional>
#include <initializer_list>
#include <span>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

namespace weft::detail {

/// How long a call waits for a lock or a connection before it throws `StoreUnavailable`.
inline constexpr std::chrono::seconds store_patience{5};

enum class IfMissing : std::uint8_t { create, fail };
/// A connection that is to write accepts no standby server.
enum class Intent : std::uint8_t { read, write };

inline constexpr auto store_tables = std::to_array<std::string_view>(
    {"weft_spaces", "weft_documents", "weft_patches", "weft_log", "weft_observations", "weft_receipts",
     "weft_events", "weft_groups", "weft_store"});

/// One row of a result. Its text lasts until the reader returns.
class Row {
 public:
  virtual ~Row() = default;
  [[nodiscard]] virtual std::int64_t integer(int column) const = 0;
  [[nodiscard]] virtual std::string_view text(int column) const = 0;
};

/// One connection to a SQL database: all that differs between SQLite and PostgreSQL.
///
/// Statements are written for PostgreSQL, and SQLite respells the few phrases that it lacks. Calls throw
/// `StoreUnavailable` or an `Error` (`store`); the caller must then call `rollback`.
class Database {
 public:
  /// Lists stand in `= ANY($n)` or in `SELECT * FROM unnest($1, ...)`. Those of a statement are equally long.
  using Argument = std::variant<std::int64_t, std::string_view, std::span<const std::int64_t>,
                                std::span<const std::string>>;
  using Arguments = std::initializer_list<Argument>;
  /// It must not call the database.
  using Reader = std::function<void(const Row&)>;

  enum class Access : std::uint8_t {
    read,       ///< Sees one snapshot, and holds nobody up.
    write,      ///< May write. It locks the rows that it needs.
    create,     ///< Keeps out others who would create the tables.
    exclusive,  ///< Keeps out every other writer.
  };

  enum class Dialect : std::uint8_t { sqlite, postgres };

  virtual ~Database() = default;

  /// For the few statements that no respelling makes fit both databases.
  [[nodiscard]] virtual Dialect dialect() const = 0;
  /// For messages. It holds no password.
  [[nodiscard]] virtual const std::string& name() const = 0;

  /// Runs a statement, now or by the next `flush` or `commit`, so that many share one round trip.
  virtual void post(std::string_view sql, Arguments arguments, Reader reader) = 0;
  virtual void flush() = 0;
  void write(std::string_view sql, Arguments arguments = {}) { post(sql, arguments, nullptr); }
  void query(std::string_view sql, Arguments arguments, Reader reader) {
    post(sql, arguments, std::move(reader));
    flush();
  }
  /// The first column of the last row, or 0 if there is none.
  std::int64_t integer(std::string_view sql, Arguments arguments = {}) {
    std::int64_t found = 0;
    query(sql, arguments, [&](const Row& row) { found = row.integer(0); });
    return found;
  }

  virtual void begin(Access access) = 0;
  /// Ends the `wait` of other connections once this transaction has been committed.
  virtual void announce() = 0;
  virtual void commit() = 0;
  virtual void rollback() noexcept = 0;
  /// As `Store::wait`.
  virtual bool wait(int interrupt, std::chrono::milliseconds most) = 0;
  /// As `Store::on_silence`.
  virtual void on_silence(const std::function<void(const std::string&)>& /*tell*/) {}
  /// How often the connection has been lost. The next one may reach another server.
  [[nodiscard]] virtual std::uint64_t hang_ups() const { return 0; }

  /// The tables that are a store's, or would be in the way of one.
  virtual std::vector<std::string> tables() = 0;
  /// Throws if the database finds its own structures damaged.
  virtual void check_integrity() = 0;
  /// Gives unused room back to the file system.
  virtual void vacuum() = 0;
  virtual std::int64_t bytes() = 0;

  /// Does `work`, leaving no transaction open if it throws. What cannot be decoded is reported as corruption.
  template <class Work>
  auto guarded(Work work) {
    try {
      return work();
    } catch (const Error& error) {
      rollback();
      if (error.code() == ErrorCode::store) throw;
      throw corrupt(error.message());
    } catch (...) {
      rollback();
      throw;
    }
  }

  // Failures read alike on every database.

  [[nodiscard]] Error failure(const std::string& what, std::string hint = {}) const {
    return {ErrorCode::store, name() + " " + what, {.hint = std::move(hint)}};
  }
  [[nodiscard]] Error corrupt(const std::string& why) const {
    return failure("is corrupt: " + why, "restore it from a backup or an export");
  }
  [[nodiscard]] Error foreign(const std::string& why) const { return failure("is not a weft store: " + why); }
  [[nodiscard]] Error read_only(const std::string& why) const { return failure("is read-only: " + why); }
  [[nodiscard]] Error full() const { return failure("cannot be written: the disk is full"); }
  [[nodiscard]] Error missing() const { return failure("does not exist"); }
};

}  // namespace weft::detail
