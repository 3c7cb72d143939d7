#pragma once

#include "messages/base/ids.hpp"

#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <functional>
#include <mutex>
#include <vector>

namespace weft::detail {

/// Names something that a loop can be asked to do.
enum class Port : std::uint64_t { none = 0 };

/// The one part of a loop that other threads touch: they raise a port here, and the loop's thread acts on it.
/// It may outlive its loop.
class Switchboard {
 public:
  explicit Switchboard(std::function<void()> on_wake) : on_wake_(std::move(on_wake)) {}
  Switchboard(const Switchboard&) = delete;
  Switchboard& operator=(const Switchboard&) = delete;
  ~Switchboard();

  /// `Port::none` only wakes the loop.
  void raise(Port port);

  // The loop's side.

  [[nodiscard]] bool any_raised() const { return any_raised_.load(std::memory_order_acquire); }
  /// Swaps the raised ports into `ports`, which must be empty.
  void take(std::vector<Port>& ports);
  /// Sleeps until a port is raised, `done()` holds after a `raise`, or the time is up.
  void sleep(Duration longest, const std::function<bool()>& done = nullptr);
  /// Returns once `on_wake` will never be called again.
  void close();

  /// A descriptor that is readable from when a port is raised or the alarm is due, until the next
  /// `set_alarm`.
  int descriptor();
  [[nodiscard]] bool has_descriptor() const { return has_descriptor_.load(std::memory_order_acquire); }
  void set_alarm(Duration delay);

 private:
  void arm(Duration delay) const;

  std::function<void()> on_wake_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::vector<Port> raised_;
  std::atomic<bool> any_raised_{false};
  std::atomic<bool> has_descriptor_{false};
  int descriptor_ = -1;
  unsigned sleepers_ = 0;
  /// Calls of `on_wake` in progress.
  unsigned waking_ = 0;
  bool closed_ = false;
};

}  // namespace weft::detail
