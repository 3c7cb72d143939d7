#include "actors/persistence/session_thread.hpp"

#include "messages/base/backoff.hpp"

#include <sys/eventfd.h>
#include <unistd.h>

#include <cerrno>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <system_error>
#include <utility>

namespace weft::detail {
namespace {

constexpr Duration follow_period = std::chrono::milliseconds(50);
constexpr Duration farewell = std::chrono::milliseconds(500);

/// Adds later news to what the runner has not collected yet.
void merge(StoreNews& news, StoreNews& later) {
  news.away = later.away;
  move_all(later.updates, news.updates);
  move_all(later.streams, news.streams);
  move_all(later.answers, news.answers);
  move_all(later.errors, news.errors);
  move_all(later.statuses, news.statuses);
  if (later.look_in) news.look_in = later.look_in;
  if (later.turn_ends_in) news.turn_ends_in = later.turn_ends_in;
  if (later.session) news.session = later.session;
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

  /// The caller does not hold `mutex`.
  void tell(StoreNews later) {
    if (later.empty()) return;
    {
      const std::lock_guard lock(mutex);
      merge(news, later);
    }
    doorbell();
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
  Outage outage;
  WallTime began = WallClock::now();
  session.store().on_silence([&](const std::string& reason) {
    StoreNews news;
    news.away = true;
    outage.note(Trouble{reason}, began, WallClock::now(), news.statuses);
    shared.tell(std::move(news));
  });
  WallTime listened = began;
  for (std::unique_lock lock(shared.mutex); !shared.stopping;) {
    session.job().append(shared.job);
    const bool idle = failures == 0 && session.idle();
    began = WallClock::now();
    // Only an idle session hears the store's doorbell, so one that is never idle must look for itself.
    if (idle || began - listened >= follow_period) {
      session.job().follow = !idle;
      listened = began;
    }
    shared.waiting = idle;
    lock.unlock();
    bool available = true;
    if (idle) {
      available = session.await(shared.interrupt);
      eventfd_t rung = 0;
      eventfd_read(shared.interrupt, &rung);
    } else {
      StoreNews news;
      available = session.work(news);
      news.away = !available;
      outage.note(session.trouble(), began, WallClock::now(), news.statuses);
      shared.tell(std::move(news));
    }
    lock.lock();
    shared.waiting = false;
    if (!available) {
      shared.changed.wait_for(lock, retry_backoff.after(failures++), [&] { return shared.stopping; });
    } else {
      failures = 0;
    }
  }
  session.leave();
}

}  // namespace weft::detail
