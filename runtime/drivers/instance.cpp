#include "runtime/drivers/instance.hpp"

#include "actors/runner/replica/hooks.hpp"

#include <algorithm>
#include <condition_variable>
#include <cstdio>
#include <mutex>

namespace weft::detail {
namespace {

[[noreturn]] void refuse_driver(const std::string& call) {
  throw Error(ErrorCode::bad_argument, call + " is for the manual driver", {.hint = "set Options::driver"});
}

}  // namespace

Error Instance::report_death(const std::exception_ptr& failure) {
  Error error(ErrorCode::stopped, "the runtime has stopped, because one of its actors died: " +
                                      error_from(failure, {}).message());
  std::unique_lock lock(hook_mutex_);
  inbox_->stop_record()->abandon();
  const Options options{.on_error = on_error_};
  lock.unlock();
  Hooks(options).report(error);
  return error;
}

void Instance::report_stop() {
  std::unique_lock lock(hook_mutex_);
  const std::optional<Error> error = inbox_->stop_record()->close();
  const Options options{.on_error = std::exchange(on_error_, nullptr)};
  lock.unlock();
  if (error) Hooks(options).report(*error);
}

void Instance::attach(std::shared_ptr<Inbox> inbox, const std::shared_ptr<const ActorSet>& actor_set) {
  inbox_ = std::move(inbox);
  actor_set_ = actor_set;
}

Ref<Result<void>> Instance::await(bool synced) {
  auto done = Ref<Result<void>>::make(shared_from_this());
  inbox_->post(Await{done, synced});
  return done;
}

Ref<Result<void>> Instance::await_shutdown() {
  auto synced = Ref<Result<void>>::make(shared_from_this());
  inbox_->stop_record()->begin(StopRecord::Cause::shutdown);
  post_last(Await{synced, true, true});
  return synced;
}

void Instance::post_last(Await wait) { inbox_->post_even_if_full(std::move(wait)); }

void Instance::block_for(Completion& completion, Duration timeout) {
  struct Bell {
    std::mutex mutex;
    std::condition_variable rung;
  };
  const auto bell = std::make_shared<Bell>();
  completion.subscribe([bell] {
    const std::lock_guard lock(bell->mutex);
    bell->rung.notify_all();
  });
  std::unique_lock lock(bell->mutex);
  bell->rung.wait_for(lock, std::min(timeout, longest_wait), [&] { return completion.ready(); });
}

bool Instance::shutdown(Duration timeout) {
  refuse_wait_from_inside();
  const Ref<Result<void>> synced = await_shutdown();
  if (!synced->ready()) work_until(*synced, timeout);
  stop();
  // The driver has not done so if a body is still running.
  report_stop();
  return inbox_->stop_record()->clean();
}

void Instance::release() noexcept {
  try {
    inbox_->stop_record()->begin(StopRecord::Cause::destructor);
    if (inside()) {
      release_from_inside();
    } else {
      shutdown(shutdown_timeout_);
    }
  } catch (const std::exception& failure) {
    static_cast<void>(
        std::fprintf(stderr, "weft: the runtime failed while it shut down: %s\n", failure.what()));
    stop();
  }
}

void Instance::refuse_wait_from_inside() const {
  if (!inside()) return;
  throw Error(ErrorCode::would_deadlock, "a body, a hook or a callback cannot wait for its own runtime",
              {.hint = "read through the Tx, or attach a callback with then()"});
}

bool Instance::poll(Duration /*budget*/) { refuse_driver("poll"); }
int Instance::descriptor() { refuse_driver("descriptor"); }
std::optional<Duration> Instance::next_timer() { refuse_driver("next_timer"); }

}  // namespace weft::detail
