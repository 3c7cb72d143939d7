#pragma once

#include "actors/persistence/stores/sql/database.hpp"

#include <libpq-fe.h>

#include <chrono>
#include <deque>
#include <map>
#include <memory>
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
  explicit PostgresConnection(const std::string& url);

  void send(std::string_view sql, Database::Arguments arguments, Database::Reader reader);
  /// Takes the answers to all that was sent. Gives up on a server that is silent for `patience`.
  void receive(std::chrono::milliseconds patience);

  [[nodiscard]] bool expects_answers() const { return !readers_.empty(); }
  [[nodiscard]] bool in_transaction() const { return PQtransactionStatus(handle_.get()) != PQTRANS_IDLE; }
  [[nodiscard]] std::string_view server_encoding() const;

  /// Sleeps until another connection has sent a notification, or the descriptor `interrupt` is readable.
  /// Returns whether the first is so.
  bool wait(int interrupt);

 private:
  using Result = std::unique_ptr<PGresult, decltype(&PQclear)>;

  void check(int succeeded) const;
  void exchange(std::chrono::milliseconds patience);
  Result next_result(std::chrono::milliseconds patience);
  void take_notifications();

  std::unique_ptr<PGconn, decltype(&PQfinish)> handle_;
  /// The name under which each text is prepared.
  std::map<std::string, std::string, std::less<>> statements_;
  /// One for each answer that is due.
  std::deque<Database::Reader> readers_;
  bool notified_ = false;
};

}  // namespace weft::detail
