#pragma once

#include "messages/base/clock.hpp"
#include "runtime/drivers/gateway.hpp"
#include "runtime/drivers/instance.hpp"
#include "runtime/drivers/worker_pool.hpp"

#include <atomic>
#include <condition_variable>
#include <exception>
#include <memory>
#include <mutex>
#include <optional>
#include <set>
#include <thread>
#include <vector>

namespace weft::detail {

class Store;

/// The driver for a host's actor system, whose workers run the actors side by side. Any thread may call it.
class Hosted final : public Instance {
 public:
  static std::shared_ptr<Hosted> start(caf::actor_system& system, Options options);
  Hosted(caf::actor_system& system, const Options& options);

  /// Null once the runtime has stopped.
  [[nodiscard]] GatewayActor gateway();
  void wait(Completion& completion) override;
  /// Returns at once, and stops when it is synced or `Options::shutdown_timeout` has passed.
  void wind_down();
  /// An actor has died. Returns at once, and stops.
  void fail(const std::exception_ptr& failure);

 private:
  void cast(Options options, std::unique_ptr<Store> store);
  /// Calls `member`, if this is still in being by then.
  template <class... Args>
  std::function<void(Args...)> weakly(void (Hosted::*member)(Args...));

  void ring_runner();
  void ring_persistence();
  void set_timer(Time time);
  void arm_timer();
  void timer_fired(Time armed);

  [[nodiscard]] bool on_worker() const;
  [[nodiscard]] bool inside() const override;
  void refuse_wait_from_inside() const override;
  void post_last(Await wait) override;
  void work_until(Completion& synced, Duration timeout) override;
  void release_from_inside() override;
  void stop() override;
  void dismiss_actors();
  void after_last_actor() noexcept;
  void finish();

  caf::actor_system& system_;
  const std::vector<std::thread::id> system_workers_;
  Clock clock_{Clock::Source::real};
  // Destroying these two waits for their threads, so that is left to a thread of its own.
  std::optional<WorkerPool> task_workers_{std::in_place};
  std::shared_ptr<void> store_thread_;
  std::atomic<std::thread::id> finishing_;

  std::mutex mutex_;
  std::condition_variable changed_;
  /// Null until it is complete, and again once it is dismissed. It is destroyed when its last actor has
  /// exited.
  std::shared_ptr<const ActorSet> actor_set_;
  GatewayActor gateway_;
  Time wake_at_ = never;
  /// The times for which CAF's clock holds a message. Those cannot be taken back.
  std::set<Time> armed_;
  std::exception_ptr failure_;
  bool stopped_ = false;
};

}  // namespace weft::detail
