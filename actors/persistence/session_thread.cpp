#include "actors/persistence/session_thread.hpp"

#include "messages/base/backoff.hpp"

#include <sys/eventfd.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <condition_variable>
#include <exception>
#include <iterator>
#include <mutex>
#include <system_error>
#include <utility>

namespace weft::detail {
namespace {

constexpr Duration follow_period = std::chrono::milliseconds(50);
constexpr Duration farewell = std::chrono::milliseconds(500);

template <class T>
void move_all(std::vector<T>& from, std::vector<T>& to) {
  std::ranges::move(from, std::back_inserter(to));
}

}  // namespace

struct SessionThread::Shared {
  explicit Shared(std::function<void()> ring) : doorbell(std::move(ring)) {
    if (interrupt < 0) {
      throw Error(ErrorCode::store,
                  "cannot start the store's thread: " + std::generic_category().message(errno));
    }
  }
  Shared(const Shared&) = delete;
  Shared& operator=(const Shared&) = delete;
  ~Shared() { close(interrupt); }

  /// The caller holds `mutex`.
  void wake() {
    if (std::exchange(waiting, false)) eventfd_write(interrupt, 1);
  }

  std::function<void()> doorbell;
  int interrupt = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);

  std::mutex mutex;
  std::condition_variable changed;
  Job job;
  StoreNews news;
  std::exception_ptr failure;
  /// The thread is in `Store::wait`, or about to be.
  bool waiting = false;
  bool stopping = false;
  bool stopped = false;
};

SessionThread::SessionThread(std::unique_ptr<Session> session, std::function<void()> doorbell)
    : shared_(std::make_shared<Shared>(std::move(doorbell))),
      thread_([shared = shared_, session = std::move(session)]() mutable {
        std::exception_ptr failure;
        try {
          serve(*shared, *session);
        } catch (...) {
          failure = std::current_exception();
        }
        session.reset();
        {
          const std::lock_guard lock(shared->mutex);
          shared->failure = failure;
          shared->stopped = true;
        }
        shared->changed.notify_all();
        if (failure) shared->doorbell();
      }) {}

SessionThread::~SessionThread() {
  std::unique_lock lock(shared_->mutex);
  shared_->stopping = true;
  shared_->wake();
  shared_->changed.notify_all();
  const bool stopped = shared_->changed.wait_for(lock, farewell, [this] { return shared_->stopped; });
  lock.unlock();
  if (stopped) {
    thread_.join();
  } else {
    thread_.detach();
  }
}

void SessionThread::submit(Job& job) {
  const std::lock_guard lock(shared_->mutex);
  shared_->job.append(job);
  shared_->wake();
}

StoreNews SessionThread::collect() {
  const std::lock_guard lock(shared_->mutex);
  if (shared_->failure) std::rethrow_exception(shared_->failure);
  return std::exchange(shared_->news, {});
}

void SessionThread::serve(Shared& shared, Session& session) {
  unsigned failures = 0;
  auto listened = std::chrono::steady_clock::now();
  for (std::unique_lock lock(shared.mutex); !shared.stopping;) {
    session.job().append(shared.job);
    const bool idle = failures == 0 && session.job().empty();
    // Only an idle session hears the store's doorbell, so one that is never idle must look for itself.
    if (const auto now = std::chrono::steady_clock::now(); idle || now - listened >= follow_period) {
      session.job().follow = !idle;
      listened = now;
    }
    shared.waiting = idle;
    lock.unlock();
    StoreNews news;
    const bool available = idle ? session.await(shared.interrupt) : session.work(news);
    if (eventfd_t rung = 0; idle) eventfd_read(shared.interrupt, &rung);
    lock.lock();
    shared.waiting = false;
    news.away = !available && !idle;
    if (!news.empty()) {
      shared.news.away = news.away;
      move_all(news.updates, shared.news.updates);
      move_all(news.streams, shared.news.streams);
      move_all(news.answers, shared.news.answers);
      if (news.look_in) shared.news.look_in = news.look_in;
      if (news.turn_ends_in) shared.news.turn_ends_in = news.turn_ends_in;
      move_all(news.errors, shared.news.errors);
      lock.unlock();
      shared.doorbell();
      lock.lock();
    }
    if (!available) {
      shared.changed.wait_for(lock, retry_backoff.after(failures++), [&] { return shared.stopping; });
    } else {
      failures = 0;
    }
  }
}

}  // namespace weft::detail
