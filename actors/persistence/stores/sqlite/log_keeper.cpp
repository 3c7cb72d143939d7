#include "actors/persistence/stores/sqlite/log_keeper.hpp"

#include <thread>

namespace weft::detail {

bool LogKeeper::connect() {
  if (connection_) return true;
  sqlite3* opened = nullptr;
  const int result = sqlite3_open_v2(path_.c_str(), &opened, SQLITE_OPEN_READWRITE, nullptr);
  connection_.reset(opened);
  // A connection finds out that the file has a log only by reading it.
  if (result != SQLITE_OK || sqlite3_exec(opened, "PRAGMA synchronous = FULL; PRAGMA user_version", nullptr,
                                          nullptr, nullptr) != SQLITE_OK)
    connection_.reset();
  return connection_ != nullptr;
}

bool LogKeeper::checkpoint() {
  int pages = 0;
  int copied = 0;
  return connect() &&
         sqlite3_wal_checkpoint_v2(connection_.get(), "main", SQLITE_CHECKPOINT_PASSIVE, &pages, &copied) ==
             SQLITE_OK &&
         copied == pages;
}

bool LogKeeper::empty(std::chrono::milliseconds patience) {
  if (!connect()) return false;
  deadline_ = std::chrono::steady_clock::now() + patience;
  sqlite3_busy_handler(connection_.get(), on_busy, this);
  const int result =
      sqlite3_wal_checkpoint_v2(connection_.get(), "main", SQLITE_CHECKPOINT_TRUNCATE, nullptr, nullptr);
  sqlite3_busy_handler(connection_.get(), nullptr, nullptr);
  return result == SQLITE_OK;
}

int LogKeeper::on_busy(void* self, int /*tries*/) {
  const auto* keeper = static_cast<LogKeeper*>(self);
  if (std::chrono::steady_clock::now() < keeper->deadline_) {
    std::this_thread::sleep_for(std::chrono::microseconds(500));
    return 1;
  }
  // A checkpoint that is refused the write lock goes on without it, unless it is interrupted.
  sqlite3_interrupt(keeper->connection_.get());
  return 0;
}

}  // namespace weft::detail
