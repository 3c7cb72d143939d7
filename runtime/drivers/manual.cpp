// The manual driver: the host's thread turns the loop, inside `poll` or while it waits for a future.

#include "runtime/drivers/instance.hpp"
#include "runtime/drivers/loop.hpp"
#include "runtime/drivers/loop_actors.hpp"

#include <algorithm>
#include <mutex>
#include <thread>

namespace weft::detail {
namespace {

class Manual final : public Instance {
 public:
  explicit Manual(Options options)
      : Instance(options),
        loop_(std::make_unique<Loop>(std::nullopt, options.on_wake)),
        switchboard_(loop_->switchboard()) {
    std::unique_ptr<Store> store = open_store_for(options, options.store);
    actors_ = std::make_unique<LoopActors>(*loop_, ActorSetup{std::move(options), std::move(store), this});
    attach(actors_->inbox(), actors_->actor_set());
    // Each actor takes a first turn to start up, which no host should have to poll for.
    while (loop_->step()) {
    }
  }

  bool poll(Duration budget) override {
    refuse_wait_from_inside();
    poller_.store(std::this_thread::get_id(), std::memory_order_relaxed);
    const bool work_left = turn(budget, nullptr) == Duration::zero();
    if (work_left) switchboard_->raise(Port::none);
    return work_left;
  }

  int descriptor() override {
    const bool first = !switchboard_->has_descriptor();
    const int made = switchboard_->descriptor();
    if (first && !inside()) {
      const std::lock_guard lock(mutex_);
      if (loop_) switchboard_->set_alarm(until_work());
    }
    return made;
  }

  std::optional<Duration> next_timer() override {
    std::unique_lock lock(mutex_, std::defer_lock);
    if (!inside()) lock.lock();
    const Duration until = loop_ ? loop_->until_next_timer() : never;
    return until == never ? std::nullopt : std::optional(until);
  }

  void wait(Completion& completion) override {
    refuse_wait_from_inside();
    if (poller_.load(std::memory_order_relaxed) == std::this_thread::get_id()) {
      work_until(completion, never);
    } else {
      completion.block();
    }
  }

 private:
  [[nodiscard]] bool inside() const override {
    return turning_.load(std::memory_order_relaxed) == std::this_thread::get_id();
  }

  void work_until(Completion& completion, Duration timeout) override {
    const Clock stopwatch(Clock::Source::real);
    const Time deadline = later(stopwatch.now(), timeout);
    const auto time_left = [&] { return deadline == never ? never : deadline - stopwatch.now(); };
    for (bool subscribed = false;;) {
      const Duration until = turn(time_left(), &completion);
      if (completion.ready() || time_left() <= Duration::zero()) {
        // The host has been told of this work once already, but this call has taken the telling.
        if (until == Duration::zero()) switchboard_->raise(Port::none);
        return;
      }
      // Another thread may poll, and finish it while this one sleeps.
      if (!std::exchange(subscribed, true))
        completion.subscribe([board = switchboard_] { board->raise(Port::none); });
      switchboard_->sleep(std::min(until, time_left()), [&] { return completion.ready(); });
    }
  }

  /// Steps until there is no work, the budget is spent or `goal` is ready. Returns how long until there is
  /// more.
  Duration turn(Duration budget, const Completion* goal) {
    // A body may destroy the runtime.
    const std::shared_ptr<Instance> alive = shared_from_this();
    const std::lock_guard lock(mutex_);
    if (!loop_) return never;
    Clock& clock = loop_->clock();
    clock.set_deadline(budget == never ? never : later(clock.now(), std::max(budget, Duration::zero())));
    turning_.store(std::this_thread::get_id(), std::memory_order_relaxed);
    try {
      // The last poll may have left a signal. Taking it is no progress, so it must not use up a small budget.
      if (switchboard_->any_raised()) loop_->step();
      while (loop_->step() && !quit_ && !clock.out_of_budget() && (goal == nullptr || !goal->ready())) {
      }
    } catch (...) {
      report_death(std::current_exception());
      quit_ = true;
    }
    if (quit_) {
      tear_down();
      return never;
    }
    turning_.store({}, std::memory_order_relaxed);
    const Duration until = until_work();
    if (switchboard_->has_descriptor()) switchboard_->set_alarm(until);
    return until;
  }

  [[nodiscard]] Duration until_work() const {
    return loop_->has_work() ? Duration::zero() : loop_->until_next_timer();
  }

  void stop() override {
    if (inside()) {
      quit_ = true;
      return;
    }
    const std::lock_guard lock(mutex_);
    tear_down();
  }

  void tear_down() {
    turning_.store(std::this_thread::get_id(), std::memory_order_relaxed);
    actors_.reset();
    loop_.reset();
    report_stop();
    turning_.store({}, std::memory_order_relaxed);
  }

  /// Held by whichever thread is turning the loop.
  std::mutex mutex_;
  std::unique_ptr<Loop> loop_;
  std::shared_ptr<Switchboard> switchboard_;
  std::unique_ptr<LoopActors> actors_;
  bool quit_ = false;
  std::atomic<std::thread::id> turning_;
  /// The thread that polled last, or at first the one that made the runtime.
  std::atomic<std::thread::id> poller_{std::this_thread::get_id()};
};

}  // namespace

std::shared_ptr<Instance> start_manual(Options options) {
  return std::make_shared<Manual>(std::move(options));
}

}  // namespace weft::detail
