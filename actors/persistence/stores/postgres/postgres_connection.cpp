#include "actors/persistence/stores/postgres/postgres_connection.hpp"

#include "messages/data/value_json.hpp"

#include <poll.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <utility>
#include <vector>

namespace weft::detail {
namespace {

constexpr Oid integer_type = 20;
constexpr Oid text_type = 25;
constexpr Oid integer_list_type = 1016;
constexpr Oid text_list_type = 1009;
/// The server takes no message of 1 GiB.
constexpr std::size_t max_statement_bytes = 1'000'000'000;
/// Longer than the wait for a lock, which ends with an answer.
constexpr std::chrono::seconds notable_silence = 2 * store_patience;

/// Arguments in the server's binary form, in which no text needs escaping.
struct Parameters {
  std::vector<Oid> types;
  std::vector<std::string> values;

  void operator()(std::int64_t integer) {
    start(integer_type);
    put(static_cast<std::uint64_t>(integer), 8);
  }
  void operator()(std::string_view text) {
    start(text_type);
    values.back() = text;
  }
  void operator()(std::span<const std::int64_t> list) {
    start_list(integer_list_type, integer_type, list.size());
    for (const std::int64_t integer : list) {
      put(8, 4);
      put(static_cast<std::uint64_t>(integer), 8);
    }
  }
  void operator()(std::span<const std::string> list) {
    start_list(text_list_type, text_type, list.size());
    for (const std::string& text : list) {
      put(text.size(), 4);
      values.back() += text;
    }
  }

  void start(Oid type) {
    types.push_back(type);
    values.emplace_back();
  }
  void start_list(Oid type, Oid element_type, std::size_t size) {
    start(type);
    // One dimension, no nulls, and a first index of 1.
    for (const std::uint64_t word : std::initializer_list<std::uint64_t>{1, 0, element_type, size, 1}) {
      put(word, 4);
    }
  }
  void put(std::uint64_t word, unsigned bytes) {
    while (bytes-- != 0) values.back() += static_cast<char>(word >> (8 * bytes));
  }
};

class PostgresRow final : public Row {
 public:
  PostgresRow(const PGresult* result, int row) : result_(result), row_(row) {}
  [[nodiscard]] std::int64_t integer(int column) const override {
    const char* digits = PQgetvalue(result_, row_, column);
    std::int64_t read = 0;
    std::from_chars(digits, digits + PQgetlength(result_, row_, column), read);
    return read;
  }
  [[nodiscard]] std::string_view text(int column) const override {
    return {PQgetvalue(result_, row_, column), static_cast<std::size_t>(PQgetlength(result_, row_, column))};
  }

 private:
  const PGresult* result_;
  int row_;
};

std::string first_line(std::string_view message) { return printable(message.substr(0, message.find('\n'))); }

/// libpq says what went wrong with each host, and indents its hints.
std::string line_for_each_host(std::string_view message) {
  std::string lines;
  for (std::size_t start = 0; start < message.size();) {
    const std::string_view line = message.substr(start, message.find('\n', start) - start);
    if (!line.empty() && line.front() != '\t')
      lines.append(lines.empty() ? "" : "; ").append(printable(line));
    start += line.size() + 1;
  }
  return lines;
}

std::string field(const PGresult* result, int code) {
  const char* text = PQresultErrorField(result, code);
  return text != nullptr ? first_line(text) : "";
}

void check_result(const PGresult* result) {
  if (PQresultStatus(result) != PGRES_FATAL_ERROR) return;
  // Anything graver ends the connection, and says nothing of whether a commit landed.
  if (field(result, PG_DIAG_SEVERITY_NONLOCALIZED) != "ERROR") {
    throw StoreUnavailable(first_line(PQresultErrorMessage(result)));
  }
  throw PostgresRefusal{field(result, PG_DIAG_SQLSTATE), field(result, PG_DIAG_MESSAGE_PRIMARY)};
}

PGconn* connect(const std::string& url, PostgresConnection::Server server) {
  const std::string patience = std::to_string(store_patience.count());
  // The URL overrides what comes before it, and not what comes after.
  const auto settings = std::to_array<std::pair<const char*, const char*>>({
      {"connect_timeout", patience.c_str()},
      {"keepalives_idle", "10"},
      {"keepalives_interval", "5"},
      {"keepalives_count", "3"},
      {"tcp_user_timeout", "25000"},
      {"fallback_application_name", "weft"},
      {"dbname", url.c_str()},
      {"client_encoding", "UTF8"},
      {"target_session_attrs", server == PostgresConnection::Server::writable ? "read-write" : nullptr},
      {nullptr, nullptr},
  });
  std::vector<const char*> keys;
  std::vector<const char*> values;
  for (const auto& [key, value] : settings) {
    keys.push_back(key);
    values.push_back(value);
  }
  return PQconnectdbParams(keys.data(), values.data(), 1);
}

}  // namespace

PostgresConnection::PostgresConnection(const std::string& url, Server server)
    : handle_(connect(url, server), PQfinish) {
  if (PQstatus(handle_.get()) != CONNECTION_OK)
    throw StoreUnavailable(line_for_each_host(PQerrorMessage(handle_.get())));
  // libpq would print notices on the host's standard error.
  PQsetNoticeReceiver(handle_.get(), on_notice, this);
  check(PQsetnonblocking(handle_.get(), 1) == 0 ? 1 : 0);
  check(PQenterPipelineMode(handle_.get()));
}

/// The warning has no code of its own, and its text may be in any language.
void PostgresConnection::on_notice(void* self, const PGresult* notice) {
  const char* file = PQresultErrorField(notice, PG_DIAG_SOURCE_FILE);
  if (file != nullptr && std::string_view(file) == "syncrep.c")
    static_cast<PostgresConnection*>(self)->standby_skipped_ = true;
}

std::string_view PostgresConnection::server_encoding() const {
  const char* encoding = PQparameterStatus(handle_.get(), "server_encoding");
  return encoding != nullptr ? encoding : "";
}

void PostgresConnection::send(std::string_view sql, Database::Arguments arguments, Database::Reader reader) {
  Parameters parameters;
  for (const Database::Argument& argument : arguments) std::visit(parameters, argument);
  std::vector<const char*> values;
  std::vector<int> lengths;
  std::size_t bytes = 0;
  for (const std::string& value : parameters.values) {
    values.push_back(value.data());
    lengths.push_back(static_cast<int>(value.size()));
    bytes += value.size();
  }
  if (bytes > max_statement_bytes) throw PostgresRefusal{"54000", "one write is larger than 1 GB"};

  const int count = static_cast<int>(values.size());
  auto statement = statements_.find(sql);
  if (statement == statements_.end()) {
    statement = statements_.emplace(sql, "weft" + std::to_string(statements_.size())).first;
    check(PQsendPrepare(handle_.get(), statement->second.c_str(), statement->first.c_str(), count,
                        parameters.types.data()));
    readers_.emplace_back();
  }
  const std::vector<int> binary(values.size(), 1);
  check(PQsendQueryPrepared(handle_.get(), statement->second.c_str(), count, values.data(), lengths.data(),
                            binary.data(), 0));
  readers_.push_back(std::move(reader));
}

std::optional<Error> PostgresConnection::receive(std::chrono::milliseconds patience,
                                                 const std::string& afterwards) {
  check(PQpipelineSync(handle_.get()));
  if (!afterwards.empty()) {
    check(PQsendQueryParams(handle_.get(), afterwards.c_str(), 0, nullptr, nullptr, nullptr, nullptr, 0));
    check(PQpipelineSync(handle_.get()));
  }
  drop_unawaited_answer(patience);
  std::optional<Error> malformed;
  for (; !readers_.empty(); readers_.pop_front()) take_answer(readers_.front(), patience, malformed);
  const Result end = next_result(patience);
  check_result(end.get());
  check(PQresultStatus(end.get()) == PGRES_PIPELINE_SYNC ? 1 : 0);
  if (standby_skipped_) throw StoreUnavailable("the wait for its synchronous standby was cancelled");
  unawaited_answer_ = !afterwards.empty();
  // Only a commit has a statement after it.
  in_transaction_ = !unawaited_answer_ && PQtransactionStatus(handle_.get()) != PQTRANS_IDLE;
  take_notifications();
  return malformed;
}

void PostgresConnection::take_answer(const Database::Reader& reader, std::chrono::milliseconds patience,
                                     std::optional<Error>& malformed) {
  // So that a large answer is never held whole.
  if (reader) PQsetSingleRowMode(handle_.get());
  while (const Result result = next_result(patience)) {
    check_result(result.get());
    try {
      for (int row = 0; reader && !malformed && row < PQntuples(result.get()); ++row)
        reader(PostgresRow(result.get(), row));
    } catch (const Error& error) {
      if (error.code() == ErrorCode::store) throw;
      malformed = error;
    }
  }
}

void PostgresConnection::drop_unawaited_answer(std::chrono::milliseconds patience) {
  if (!std::exchange(unawaited_answer_, false)) return;
  while (next_result(patience)) {
  }
  check(PQresultStatus(next_result(patience).get()) == PGRES_PIPELINE_SYNC ? 1 : 0);
}

bool PostgresConnection::wait(int interrupt, std::chrono::milliseconds most) {
  const auto deadline = std::chrono::steady_clock::now() + most;
  drop_unawaited_answer(notable_silence);
  for (bool over = false;;) {
    check(PQconsumeInput(handle_.get()));
    take_notifications();
    if (notified_ || over) return std::exchange(notified_, false);
    const auto left =
        std::chrono::ceil<std::chrono::milliseconds>(deadline - std::chrono::steady_clock::now());
    std::array<pollfd, 2> sources{{{interrupt, POLLIN, 0}, {PQsocket(handle_.get()), POLLIN, 0}}};
    const int ready = ::poll(sources.data(), sources.size(), std::max(0, static_cast<int>(left.count())));
    over = ready == 0 || sources[0].revents != 0;
  }
}

void PostgresConnection::check(int succeeded) const {
  if (succeeded == 0) throw StoreUnavailable(first_line(PQerrorMessage(handle_.get())));
}

/// Reads while it writes: a server whose answers are not taken stops reading.
void PostgresConnection::exchange(std::chrono::milliseconds patience) {
  const int unsent = PQflush(handle_.get());
  check(unsent >= 0 ? 1 : 0);
  pollfd socket{PQsocket(handle_.get()), POLLIN, 0};
  if (unsent != 0) socket.events |= POLLOUT;
  // Flushing may itself have read the answer.
  if (PQisBusy(handle_.get()) == 0) return;
  constexpr auto step = static_cast<int>(std::chrono::milliseconds(notable_silence).count());
  for (std::chrono::seconds silence{}; ::poll(&socket, 1, step) == 0;) {
    silence += notable_silence;
    if (silence >= patience) throw StoreUnavailable("the server does not answer");
    if (on_silence) on_silence(silence);
  }
  check(PQconsumeInput(handle_.get()));
}

PostgresConnection::Result PostgresConnection::next_result(std::chrono::milliseconds patience) {
  while (PQisBusy(handle_.get()) != 0) exchange(patience);
  return {PQgetResult(handle_.get()), PQclear};
}

void PostgresConnection::take_notifications() {
  while (PGnotify* notification = PQnotifies(handle_.get())) {
    notified_ = notified_ || notification->be_pid != PQbackendPID(handle_.get());
    PQfreemem(notification);
  }
}

}  // namespace weft::detail
