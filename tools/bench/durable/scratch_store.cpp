#include "tools/bench/durable/scratch_store.hpp"

#include "tools/bench/stopwatch.hpp"

#include <sqlite3.h>
#ifdef WEFT_POSTGRES
#include <libpq-fe.h>
#endif

#include <cstdlib>
#include <functional>
#include <memory>
#include <stdexcept>

namespace bench {
namespace {

/// Runs one statement on a connection that it keeps open.
using Execute = std::function<void(const std::string&)>;

Execute connect(Engine engine, const std::string& url) {
  if (engine == Engine::sqlite) {
    sqlite3* opened = nullptr;
    sqlite3_open(url.c_str(), &opened);
    return [connection = std::shared_ptr<sqlite3>(opened, sqlite3_close)](const std::string& sql) {
      if (sqlite3_exec(connection.get(), sql.c_str(), nullptr, nullptr, nullptr) != SQLITE_OK) {
        throw std::runtime_error(sqlite3_errmsg(connection.get()));
      }
    };
  }
#ifdef WEFT_POSTGRES
  const std::shared_ptr<PGconn> connection(PQconnectdb(url.c_str()), PQfinish);
  // libpq's own message may quote the password.
  if (PQstatus(connection.get()) != CONNECTION_OK)
    throw std::runtime_error("cannot connect to WEFT_POSTGRES_URL");
  return [connection](const std::string& sql) {
    const std::shared_ptr<PGresult> result(PQexec(connection.get(), sql.c_str()), PQclear);
    if (PQresultStatus(result.get()) != PGRES_COMMAND_OK)
      throw std::runtime_error(PQerrorMessage(connection.get()));
  };
#else
  throw std::runtime_error("this build has no PostgreSQL support");
#endif
}

}  // namespace

ScratchStore::ScratchStore(Engine engine) : engine_(engine) {
  const char* server = std::getenv("WEFT_POSTGRES_URL");
  if (engine == Engine::postgres && server == nullptr)
    throw std::runtime_error("run it with tools/with-postgres");
  std::string pattern = std::filesystem::temp_directory_path() / "weft_bench_XXXXXX";
  if (::mkdtemp(pattern.data()) == nullptr) throw std::runtime_error("cannot make a temporary folder");
  folder_ = pattern;
  name_ = folder_.filename();
  url_ = folder_ / "store.db";
  if (engine == Engine::sqlite) return;
  std::filesystem::remove(folder_);
  url_ = server;
  url_ += (url_.find('?') == std::string::npos ? "?" : "&") + ("options=-csearch_path%3D" + name_);
  connect(engine_, url_)("CREATE SCHEMA " + name_);
}

ScratchStore::~ScratchStore() {
  try {
    if (engine_ == Engine::sqlite) {
      std::filesystem::remove_all(folder_);
    } else {
      connect(engine_, url_)("SET client_min_messages = error; DROP SCHEMA " + name_ + " CASCADE");
    }
  } catch (const std::exception&) {
    // We ignore it: what is left behind changes no result.
  }
}

double ScratchStore::plain_loop(std::int64_t count) const {
  const Execute execute = connect(engine_, url_);
  execute(engine_ == Engine::sqlite ? "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL"
                                    : "SET synchronous_commit = on");
  execute("CREATE TABLE plain (id bigint, payload text)");
  Stopwatch stopwatch;
  for (std::int64_t id = 0; id < count; ++id)
    execute("INSERT INTO plain VALUES (" + std::to_string(id) + ", '1')");
  return per_second(stopwatch.lap(count));
}

}  // namespace bench
