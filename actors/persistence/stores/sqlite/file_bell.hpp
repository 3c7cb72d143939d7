#pragma once

#include <chrono>
#include <string>

namespace weft::detail {

/// Wakes the processes that share a file, by touching it. It never opens the file, because closing a
/// descriptor would drop the locks that SQLite holds on it.
class FileBell {
 public:
  explicit FileBell(std::string path) : path_(std::move(path)) {}
  FileBell(const FileBell&) = delete;
  FileBell& operator=(const FileBell&) = delete;
  ~FileBell();

  void ring() const;
  /// From now on no ring is missed.
  void listen();
  /// Sleeps until a ring, or for `most` at most. Returns false if the descriptor `interrupt` is readable.
  [[nodiscard]] bool sleep(int interrupt, std::chrono::milliseconds most) const;

 private:
  std::string path_;
  int watch_ = -1;
};

}  // namespace weft::detail
