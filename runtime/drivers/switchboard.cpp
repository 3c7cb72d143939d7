#include "runtime/drivers/switchboard.hpp"

#include <weft/error.hpp>

#include <sys/timerfd.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <chrono>
#include <system_error>

namespace weft::detail {

Switchboard::~Switchboard() {
  if (descriptor_ >= 0) ::close(descriptor_);
}

void Switchboard::raise(Port port) {
  std::unique_lock lock(mutex_);
  if (closed_) return;
  const bool first = raised_.empty();
  if (std::ranges::find(raised_, port) == raised_.end()) raised_.push_back(port);
  any_raised_.store(true, std::memory_order_release);
  if (sleepers_ != 0) changed_.notify_all();
  if (!first) return;
  if (descriptor_ >= 0) arm(Duration::zero());
  if (!on_wake_) return;
  ++waking_;
  lock.unlock();
  try {
    on_wake_();
  } catch (...) {
    // It is ignored: the call that rang has been queued, and must not seem to fail.
  }
  lock.lock();
  if (--waking_ == 0 && closed_) changed_.notify_all();
}

void Switchboard::take(std::vector<Port>& ports) {
  const std::lock_guard lock(mutex_);
  ports.swap(raised_);
  any_raised_.store(false, std::memory_order_relaxed);
}

void Switchboard::sleep(Duration longest, const std::function<bool()>& done) {
  std::unique_lock lock(mutex_);
  const auto woken = [&] { return !raised_.empty() || closed_ || (done && done()); };
  ++sleepers_;
  if (longest == never) {
    changed_.wait(lock, woken);
  } else {
    // A longer wait could overflow the steady clock. The caller just sleeps again.
    changed_.wait_for(lock, std::min<Duration>(longest, std::chrono::hours(24)), woken);
  }
  --sleepers_;
}

void Switchboard::close() {
  std::unique_lock lock(mutex_);
  closed_ = true;
  if (descriptor_ >= 0) arm(never);
  changed_.notify_all();
  changed_.wait(lock, [this] { return waking_ == 0; });
}

int Switchboard::descriptor() {
  const std::lock_guard lock(mutex_);
  if (descriptor_ >= 0) return descriptor_;
  descriptor_ = timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC | TFD_NONBLOCK);
  if (descriptor_ < 0)
    throw Error(ErrorCode::limit, "cannot make a descriptor: " + std::generic_category().message(errno));
  has_descriptor_.store(true, std::memory_order_release);
  return descriptor_;
}

void Switchboard::set_alarm(Duration delay) {
  const std::lock_guard lock(mutex_);
  if (!closed_) arm(raised_.empty() ? delay : Duration::zero());
}

void Switchboard::arm(Duration delay) const {
  itimerspec setting{};
  if (delay > Duration::zero() && delay != never) {
    const auto seconds = std::chrono::floor<std::chrono::seconds>(delay);
    setting.it_value = {seconds.count(), (delay - seconds).count()};
  } else if (delay != never) {
    setting.it_value.tv_nsec = 1;
  }
  // For "now" it is set to a moment long past, which makes it readable at once.
  timerfd_settime(descriptor_, delay <= Duration::zero() ? TFD_TIMER_ABSTIME : 0, &setting, nullptr);
}

}  // namespace weft::detail
