#include "runtime/drivers/worker_pool.hpp"

#include <chrono>
#include <condition_variable>
#include <deque>
#include <mutex>
#include <system_error>
#include <thread>
#include <utility>

namespace weft::detail {
namespace {

constexpr auto idle_lifetime = std::chrono::seconds(10);
constexpr auto work_grace = std::chrono::seconds(1);

}  // namespace

struct WorkerPool::Shared {
  std::mutex mutex;
  std::condition_variable work_came;
  std::condition_variable worker_left;
  std::deque<std::function<void()>> queue;
  std::size_t workers = 0;
  std::size_t busy = 0;
  bool stopping = false;
};

WorkerPool::WorkerPool() : shared_(std::make_shared<Shared>()) {}

WorkerPool::~WorkerPool() {
  std::deque<std::function<void()>> dropped;
  std::unique_lock lock(shared_->mutex);
  dropped.swap(shared_->queue);
  shared_->stopping = true;
  shared_->work_came.notify_all();
  shared_->worker_left.wait_for(lock, work_grace, [this] { return shared_->workers == 0; });
}

void WorkerPool::submit(std::function<void()> work) {
  const std::lock_guard lock(shared_->mutex);
  if (shared_->busy + shared_->queue.size() >= shared_->workers && shared_->workers < max_workers) {
    try {
      std::thread([shared = shared_] { serve(*shared); }).detach();
      ++shared_->workers;
    } catch (const std::system_error&) {
      if (shared_->workers == 0) throw;
    }
  }
  shared_->queue.push_back(std::move(work));
  shared_->work_came.notify_one();
}

void WorkerPool::serve(Shared& shared) {
  std::unique_lock lock(shared.mutex);
  const auto woken = [&] { return shared.stopping || !shared.queue.empty(); };
  while (shared.work_came.wait_for(lock, idle_lifetime, woken) && !shared.stopping) {
    std::function<void()> work = std::move(shared.queue.front());
    shared.queue.pop_front();
    ++shared.busy;
    lock.unlock();
    std::exchange(work, nullptr)();
    lock.lock();
    --shared.busy;
  }
  --shared.workers;
  shared.worker_left.notify_all();
}

}  // namespace weft::detail
