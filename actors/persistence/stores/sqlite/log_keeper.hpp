#pragma once

#include <sqlite3.h>

#include <chrono>
#include <memory>
#include <string>
#include <utility>

namespace weft::detail {

/// Keeps the write-ahead log of a SQLite file small, through a connection of its own.
///
/// Before SQLite 3.51.3, a checkpoint that overlaps another connection's restart of the log can lose commits
/// (the "WAL-reset bug"). Only a writer restarts the log, so every checkpoint here runs under the write lock.
/// The only other one is that of the last connection to close, which has the file to itself. A checkpoint
/// that fails loses nothing.
class LogKeeper {
 public:
  explicit LogKeeper(std::string path) : path_(std::move(path)) {}

  /// Copies into the file what no reader still needs, and waits for nobody. The caller holds the write lock.
  /// Returns whether that was all of the log.
  bool checkpoint();
  /// Takes the write lock, waits for the readers, and cuts the log to nothing. Returns false if that took
  /// more than `patience`, or failed.
  bool empty(std::chrono::milliseconds patience);

 private:
  struct Close {
    void operator()(sqlite3* connection) const { sqlite3_close_v2(connection); }
  };

  bool connect();
  static int on_busy(void* self, int tries);

  std::string path_;
  std::unique_ptr<sqlite3, Close> connection_;
  std::chrono::steady_clock::time_point deadline_;
};

}  // namespace weft::detail
