#pragma once

#include <cstddef>
#include <functional>
#include <memory>

namespace weft::detail {

/// Runs tasks' work. It adds a thread whenever all are busy, so that slow work delays no other, and a thread
/// that has been idle for a while ends.
class WorkerPool {
 public:
  /// Beyond this many threads, work waits its turn.
  static constexpr std::size_t max_workers = 256;

  WorkerPool();
  WorkerPool(const WorkerPool&) = delete;
  WorkerPool& operator=(const WorkerPool&) = delete;
  /// Drops the work that has not started. Work that ignores its stop token for a second is left to finish
  /// alone.
  ~WorkerPool();

  void submit(std::function<void()> work);

 private:
  struct Shared;
  static void serve(Shared& shared);

  std::shared_ptr<Shared> shared_;
};

}  // namespace weft::detail
