#pragma once

#include "messages/base/ids.hpp"

#include <atomic>
#include <chrono>
#include <ctime>
#include <functional>
#include <utility>

namespace weft::detail {

/// The time since a driver started, real or virtual. Actors read it; only the driver changes it.
class Clock {
 public:
  enum class Source : std::uint8_t { real, simulated };
  explicit Clock(Source source) : source_(source), origin_(read(CLOCK_MONOTONIC_COARSE)) {}

  [[nodiscard]] Time now() const { return since_origin(CLOCK_MONOTONIC); }
  /// A few milliseconds behind `now` at worst, and several times cheaper.
  [[nodiscard]] Time glance() const { return since_origin(CLOCK_MONOTONIC_COARSE); }
  /// Whether the driver wants its thread back.
  [[nodiscard]] bool out_of_budget() const {
    const Time deadline = deadline_.load(std::memory_order_relaxed);
    return deadline != never && now() >= deadline;
  }

  /// Whether the driver has something for an actor, which it cannot deliver while another is running.
  [[nodiscard]] bool interrupted() const { return interrupted_ && interrupted_(); }

  void interrupt_when(std::function<bool()> interrupted) { interrupted_ = std::move(interrupted); }
  /// Sets the time at which `out_of_budget` becomes true. Any thread may call this.
  void set_deadline(Time deadline) { deadline_.store(deadline, std::memory_order_relaxed); }
  void move_to(Time time) { simulated_ = time; }

 private:
  static Duration read(clockid_t clock) {
    timespec time{};
    clock_gettime(clock, &time);
    return std::chrono::seconds(time.tv_sec) + Duration(time.tv_nsec);
  }
  [[nodiscard]] Time since_origin(clockid_t clock) const {
    return source_ == Source::real ? read(clock) - origin_ : simulated_;
  }

  Source source_;
  Duration origin_;
  Time simulated_{};
  std::atomic<Time> deadline_{never};
  std::function<bool()> interrupted_;
};

}  // namespace weft::detail
