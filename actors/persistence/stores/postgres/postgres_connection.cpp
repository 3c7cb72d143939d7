#include "actors/persistence/stores/postgres/postgres_connection.hpp"

#include "messages/data/value_json.hpp"

#include <poll.h>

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

PGconn* connect(const std::string& url) {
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

PostgresConnection::PostgresConnection(const std::string& url) : handle_(connect(url), PQfinish) {
  check(PQstatus(handle_.get()) == CONNECTION_OK ? 1 : 0);
  // libpq would print notices on the host's standard error.
  PQsetNoticeProcessor(handle_.get(), [](void* /*context*/, const char* /*notice*/) {}, nullptr);
  check(PQsetnonblocking(handle_.get(), 1) == 0 ? 1 : 0);
  check(PQenterPipelineMode(handle_.get()));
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

void PostgresConnection::receive(std::chrono::milliseconds patience) {
  check(PQpipelineSync(handle_.get()));
  for (; !readers_.empty(); readers_.pop_front()) {
    const Database::Reader& reader = readers_.front();
    // So that a large answer is never held whole.
    if (reader) PQsetSingleRowMode(handle_.get());
    while (const Result result = next_result(patience)) {
      check_result(result.get());
      for (int row = 0; reader && row < PQntuples(result.get()); ++row)
        reader(PostgresRow(result.get(), row));
    }
  }
  const Result end = next_result(patience);
  check_result(end.get());
  check(PQresultStatus(end.get()) == PGRES_PIPELINE_SYNC ? 1 : 0);
  take_notifications();
}

bool PostgresConnection::wait(int interrupt) {
  bool interrupted = false;
  while (true) {
    check(PQconsumeInput(handle_.get()));
    take_notifications();
    if (notified_ || interrupted) return std::exchange(notified_, false);
    std::array<pollfd, 2> sources{{{interrupt, POLLIN, 0}, {PQsocket(handle_.get()), POLLIN, 0}}};
    ::poll(sources.data(), sources.size(), -1);
    interrupted = sources[0].revents != 0;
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
  if (::poll(&socket, 1, static_cast<int>(patience.count())) == 0) {
    throw StoreUnavailable("the server does not answer");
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
