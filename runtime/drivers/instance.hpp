#pragma once

#include "messages/inbox.hpp"

#include <weft/detail/completion.hpp>
#include <weft/options.hpp>

#include <memory>
#include <optional>

namespace weft::detail {

/// One runtime under its driver. Futures keep it alive after it has stopped, though not its actors.
class Instance : public Waiter, public std::enable_shared_from_this<Instance> {
 public:
  explicit Instance(Duration shutdown_timeout) : shutdown_timeout_(shutdown_timeout) {}

  [[nodiscard]] const std::shared_ptr<Inbox>& inbox() const { return inbox_; }
  /// Posts a wait for `idle` or `synced`.
  Ref<Result<void>> await(bool synced);

  /// As `Runtime::shutdown`.
  bool shutdown(Duration timeout);
  /// What the destructor of a `Runtime` does.
  void release() noexcept;

  // Only the manual driver has these. The others throw.
  virtual bool poll(Duration budget);
  virtual int descriptor();
  virtual std::optional<Duration> next_timer();

 protected:
  void set_inbox(std::shared_ptr<Inbox> inbox) { inbox_ = std::move(inbox); }
  void refuse_wait_from_inside() const;

  /// Whether this thread is the one that is running the actors, and is inside one.
  [[nodiscard]] virtual bool inside() const = 0;
  /// Lets the runtime work until `synced` is ready, or the time is up.
  virtual void work_until(Completion& synced, Duration timeout) = 0;
  /// Stops the actors: now, or from inside, as soon as the current one returns. Repeating it is harmless.
  virtual void stop() = 0;

 private:
  Duration shutdown_timeout_;
  std::shared_ptr<Inbox> inbox_;
};

std::shared_ptr<Instance> start_on_own_thread(Options options);
std::shared_ptr<Instance> start_manual(Options options);

}  // namespace weft::detail
