// The own-thread driver: a thread of the runtime's turns the loop, and sleeps when there is nothing to do.

#include "runtime/drivers/instance.hpp"
#include "runtime/drivers/loop.hpp"
#include "runtime/drivers/loop_actors.hpp"

#include <condition_variable>
#include <mutex>
#include <thread>

namespace weft::detail {
namespace {

class OwnThread final : public Instance {
 public:
  explicit OwnThread(Options options)
      : Instance(options),
        loop_(std::make_unique<Loop>(std::nullopt, nullptr)),
        switchboard_(loop_->switchboard()) {
    std::unique_ptr<Store> store = open_store_for(options, options.store);
    actors_ = std::make_unique<LoopActors>(*loop_, ActorSetup{std::move(options), std::move(store), this});
    attach(actors_->inbox(), actors_->actor_set());
  }

  void start() {
    std::thread([this, alive = shared_from_this()] { serve(); }).swap(thread_);
  }

  void wait(Completion& completion) override {
    refuse_wait_from_inside();
    completion.block();
  }

 private:
  [[nodiscard]] bool inside() const override { return serving_.load() == std::this_thread::get_id(); }

  void work_until(Completion& synced, Duration timeout) override { block_for(synced, timeout); }

  void stop() override {
    std::unique_lock lock(mutex_);
    quit_ = true;
    if (!left_loop_) loop_->clock().set_deadline({});
    switchboard_->raise(Port::none);
    const bool left = !inside() && changed_.wait_for(lock, grace, [this] { return left_loop_; });
    // Cleanups take as long as they take: leaving them to run behind the host's back would be worse.
    if (left) changed_.wait(lock, [this] { return stopped_; });
    std::thread thread = std::move(thread_);
    lock.unlock();
    if (!thread.joinable()) return;
    if (left) {
      thread.join();
    } else {
      thread.detach();
    }
  }

  void serve() {
    serving_ = std::this_thread::get_id();
    try {
      while (!quit_) {
        if (!loop_->step()) switchboard_->sleep(loop_->until_next_timer(), [this] { return quit_.load(); });
      }
    } catch (...) {
      report_death(std::current_exception());
    }
    announce(left_loop_);
    actors_.reset();
    loop_.reset();
    report_stop();
    serving_ = std::thread::id();
    announce(stopped_);
  }

  void announce(bool& flag) {
    const std::lock_guard lock(mutex_);
    flag = true;
    changed_.notify_all();
  }

  std::unique_ptr<Loop> loop_;
  std::shared_ptr<Switchboard> switchboard_;
  std::unique_ptr<LoopActors> actors_;
  std::atomic<std::thread::id> serving_;
  std::atomic<bool> quit_{false};

  std::mutex mutex_;
  std::condition_variable changed_;
  std::thread thread_;
  bool left_loop_ = false;
  bool stopped_ = false;
};

}  // namespace

std::shared_ptr<Instance> start_on_own_thread(Options options) {
  auto instance = std::make_shared<OwnThread>(std::move(options));
  instance->start();
  return instance;
}

}  // namespace weft::detail
