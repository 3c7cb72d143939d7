#pragma once

#include "messages/host/calls.hpp"
#include "messages/host/stop_record.hpp"

#include <atomic>
#include <cstddef>
#include <functional>
#include <limits>
#include <mutex>
#include <thread>
#include <vector>

namespace weft::detail {

/// Where host threads leave their calls for the runner. They never touch the actors themselves.
class Inbox {
 public:
  /// `doorbell` must send the runner a `CallsWaiting`. It is called on any thread, even after `close`.
  Inbox(std::size_t capacity, std::function<void()> doorbell)
      : capacity_(capacity), doorbell_(std::move(doorbell)) {}

  /// Throws `limit` if the inbox is full. Once the inbox is closed, the call is dropped.
  void post(Call call) { post(call, capacity_); }
  /// Like `post`, with no limit. It is for calls that wind things down, such as a cancellation.
  void post_even_if_full(Call call) { post(call, std::numeric_limits<std::size_t>::max()); }
  /// Tells the runner of a registration that has a successor. The runner heeds that out of turn.
  void post_succession(Ref<Registration> registration);
  void ring() const { doorbell_(); }
  /// Whether this thread is inside the runner, as a body, a hook or a callback is.
  [[nodiscard]] bool inside_runner() const {
    return runner_.load(std::memory_order_relaxed) == std::this_thread::get_id();
  }

  /// The transaction of the body that this thread is in, if it is in one of this runtime's.
  [[nodiscard]] Transaction* running() const { return inside_runner() ? running_ : nullptr; }
  /// Lets hooks, which have no transaction, look at the runtime. Call it only inside the runner.
  [[nodiscard]] const Inspector& inspector() const { return *inspector_; }

  [[nodiscard]] const std::shared_ptr<StopRecord>& stop_record() const { return stop_record_; }

  // The runner's side.

  [[nodiscard]] bool any_waiting();
  /// Swaps the waiting calls into `calls`, which must be empty.
  void take(std::vector<Call>& calls);
  /// Copies the waiting queries that no earlier call has copied, so that they can be answered out of turn.
  std::vector<Query> copy_new_queries();
  [[nodiscard]] bool any_successions() const { return any_successions_.load(std::memory_order_acquire); }
  std::vector<Ref<Registration>> take_successions();
  /// Visits the waiting calls, newest first, until `visit` returns true.
  void search(const std::function<bool(Call&)>& visit);
  /// Takes the waiting calls, and refuses all later ones.
  std::vector<Call> close();
  void set_inspector(const Inspector& inspector) { inspector_ = &inspector; }
  void set_running(Transaction* transaction) { running_ = transaction; }
  void set_runner_thread(std::thread::id thread) { runner_.store(thread, std::memory_order_relaxed); }

 private:
  void post(Call& call, std::size_t capacity);

  std::size_t capacity_;
  std::function<void()> doorbell_;
  std::shared_ptr<StopRecord> stop_record_ = std::make_shared<StopRecord>();
  std::atomic<std::thread::id> runner_;
  Transaction* running_ = nullptr;
  const Inspector* inspector_ = nullptr;

  std::mutex mutex_;
  std::vector<Call> calls_;
  std::vector<Ref<Registration>> successions_;
  std::atomic<bool> any_successions_{false};
  std::size_t searched_ = 0;
  bool closed_ = false;
};

}  // namespace weft::detail
