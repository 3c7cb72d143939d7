#include <weft/detail/completion.hpp>

#include <exception>
#include <utility>

namespace weft::detail {

void Completion::finish(std::optional<Error> error) {
  std::vector<std::function<void()>> callbacks;
  {
    const std::lock_guard lock(mutex_);
    if (ready()) return;
    error_ = std::move(error);
    callbacks.swap(callbacks_);
    ready_.store(true, std::memory_order_release);
  }
  ready_.notify_all();
  std::exception_ptr first;
  for (const auto& callback : callbacks) {
    try {
      callback();
    } catch (...) {
      if (!first) first = std::current_exception();
    }
  }
  if (first) std::rethrow_exception(first);
}

bool Completion::subscribe(std::function<void()> callback) {
  const std::lock_guard lock(mutex_);
  if (ready()) return false;
  callbacks_.push_back(std::move(callback));
  return true;
}

void Completion::wait() {
  if (ready()) return;
  if (waiter_) {
    waiter_->wait(*this);
  } else {
    block();
  }
}

void Completion::block() const { ready_.wait(false, std::memory_order_acquire); }

void break_promise(Completion& completion) noexcept {
  try {
    completion.finish(Error(ErrorCode::stopped, "the promise was dropped with no result"));
  } catch (...) {  // NOLINT(bugprone-empty-catch): a destructor has nobody to pass a callback's failure to.
  }
}

}  // namespace weft::detail
