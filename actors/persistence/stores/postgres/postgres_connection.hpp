#pragma once

#include "actors/persistence/stores/sql/database.hpp"

#include <libpq-fe.h>

#include <chrono>
#include <deque>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

namespace weft::detail {

/// The server refused a statement.
struct PostgresRefusal {
  std::string state;  ///< Its SQLSTATE.
  std::string message;
};

/// One libpq connection, with its statements prepared and pipelined, and every wait bounded.
///
/// Calls throw `PostgresRefusal`, or `StoreUnavailable` if the connection is lost. After any exception it is
/// of no more use.
class PostgresConnection {
 public:
  enum class Server : std::uint8_t { writable, as_url_says };

  PostgresConnection(const std::string& url, Server server);
  PostgresConnection(const PostgresConnection&) = delete;
  PostgresConnection& operator=(const PostgresConnection&) = delete;
  ~PostgresConnection() = default;

  void send(std::string_view sql, Database::Arguments arguments, Database::Reader reader);
  /// Takes the answers to all that was sent. Gives up on a server that is silent for `patience`.
  ///
  /// If a reader finds its row malformed, the remaining rows are dropped and that error is returned, so that
  /// the connection stays of use. `afterwards`, unless empty, is a statement to run next, whose answer nobody
  /// awaits.
  std::optional<Error> receive(std::chrono::milliseconds patience, const std::string& afterwards);

  [[nodiscard]] bool expects_answers() const { return !readers_.empty(); }
  [[nodiscard]] bool in_transaction() const { return in_transaction_; }
  [[nodiscard]] std::string_view server_encoding() const;

  /// Sleeps until another connection has sent a notification, the descriptor `interrupt` is readable, or
  /// `most` has passed. Returns whether the first is so.
  bool wait(int interrupt, std::chrono::milliseconds most);

  /// Called while an answer is overdue, with how long the server has been silent.
  std::function<void(std::chrono::seconds)> on_silence;

 private:
  using Result = std::unique_ptr<PGresult, decltype(&PQclear)>;

  static void on_notice(void* self, const PGresult* notice);
  void check(int succeeded) const;
  void take_answer(const Database::Reader& reader, std::chrono::milliseconds patience,
                   std::optional<Error>& malformed);
  void drop_unawaited_answer(std::chrono::milliseconds patience);
  void exchange(std::chrono::milliseconds patience);
  Result next_result(std::chrono::milliseconds patience);
  void take_notifications();

  std::unique_ptr<PGconn, decltype(&PQfinish)> handle_;
  /// The name under which each text is prepared.
  std::map<std::string, std::string, std::less<>> statements_;
  /// One for each answer that is due.
  std::deque<Database::Reader> readers_;
  /// The answer to an `afterwards` comes before those.
  bool unawaited_answer_ = false;
  bool in_transaction_ = false;
  /// The server has stopped waiting for a synchronous standby, and may yet call the commit a success.
  bool standby_skipped_ = false;
  bool notified_ = false;
};

}  // namespace weft::detail
