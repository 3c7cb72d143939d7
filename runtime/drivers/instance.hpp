#pragma once

#include "messages/host/inbox.hpp"

#include <weft/detail/completion.hpp>
#include <weft/options.hpp>

#include <chrono>
#include <exception>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>

namespace weft::detail {

struct ActorSet;

/// One runtime under its driver. Futures keep it alive after it has stopped, though not its actors.
class Instance : public Waiter, public std::enable_shared_from_this<Instance> {
 public:
  explicit Instance(const Options& options)
      : shutdown_timeout_(options.shutdown_timeout), on_error_(options.on_error) {}

  [[nodiscard]] const std::shared_ptr<Inbox>& inbox() const { return inbox_; }
  /// Its actors, until they have all exited.
  [[nodiscard]] std::shared_ptr<const ActorSet> actor_set() const { return actor_set_.lock(); }
  /// Posts a wait for `idle` or `synced`.
  Ref<Result<void>> await(bool synced);

  /// As `Runtime::shutdown`.
  bool shutdown(Duration timeout);
  /// What the destructor of a `Runtime` does.
  void release() noexcept;

  /// Whether a `Simulation` runs it, on a virtual clock.
  [[nodiscard]] virtual bool simulated() const { return false; }

  // Only the manual driver has these. The others throw.
  virtual bool poll(Duration budget);
  virtual int descriptor();
  virtual std::optional<Duration> next_timer();

 protected:
  /// How long a stop waits for the body in progress, before it leaves the runtime to finish alone.
  static constexpr Duration grace = std::chrono::seconds(1);
  /// A longer wait could overflow the steady clock.
  static constexpr Duration longest_wait = std::chrono::hours(24 * 365);

  void attach(std::shared_ptr<Inbox> inbox, const std::shared_ptr<const ActorSet>& actor_set);
  [[nodiscard]] Duration shutdown_timeout() const { return shutdown_timeout_; }
  /// Tells the host that its runtime has stopped because an actor died of `failure`. Returns what it said.
  Error report_death(const std::exception_ptr& failure);
  /// Tells the host what the stop has dropped, unless that has been done, and lets go of `on_error`. Each
  /// driver calls it once its actors have exited.
  void report_stop();

  /// Posts a wait for `synced`, even if the inbox is full.
  Ref<Result<void>> await_shutdown();
  /// Posts that wait behind all that the host has asked for so far.
  virtual void post_last(Await wait);
  /// Sleeps until another thread finishes it, or the time is up.
  static void block_for(Completion& completion, Duration timeout);

  virtual void refuse_wait_from_inside() const;
  virtual void release_from_inside() { stop(); }

  /// Whether this thread is the one that is running the actors, and is inside one.
  [[nodiscard]] virtual bool inside() const = 0;
  /// Lets the runtime work until `synced` is ready, or the time is up.
  virtual void work_until(Completion& synced, Duration timeout) = 0;
  /// Stops the actors: now, or from inside, as soon as the current one returns. Repeating it is harmless.
  virtual void stop() = 0;

 private:
  Duration shutdown_timeout_;
  std::mutex hook_mutex_;
  std::function<void(const Error&)> on_error_;
  std::shared_ptr<Inbox> inbox_;
  std::weak_ptr<const ActorSet> actor_set_;
};

std::shared_ptr<Instance> start_on_own_thread(Options options);
std::shared_ptr<Instance> start_manual(Options options);

}  // namespace weft::detail
