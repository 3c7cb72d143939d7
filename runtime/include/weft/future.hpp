#pragma once

#include <weft/detail/completion.hpp>
#include <weft/error.hpp>

#include <coroutine>
#include <type_traits>
#include <utility>

namespace weft {

namespace detail {
class AsyncPromiseBase;
}

/// A result that arrives later: wait for it, attach a callback, or `co_await` it.
///
/// Copies share the result. A future may be dropped unread, used from any thread, and outlive its runtime.
template <class T = void>
class Future {
 public:
  explicit Future(detail::Ref<detail::Result<T>> result) : result_(std::move(result)) {}

  [[nodiscard]] bool ready() const { return result_->ready(); }

  /// Returns once it is ready, failed or not. Under the manual driver the polling thread polls meanwhile, and
  /// under a `Simulation` the clock moves on if it must. Throws `would_deadlock` where the wait could never
  /// end, such as inside a body of the same runtime.
  void wait() const { result_->wait(); }

  /// Waits, then returns the value or throws the `Error`.
  T get() const {  // NOLINT(modernize-use-nodiscard): callers may want only the error.
    wait();
    if (const auto& error = result_->error()) throw Error(*error);
    if constexpr (!std::is_void_v<T>) return result_->value.value();
  }

  /// Calls `callback(const Future<T>&)` once: now if it is ready, or else on the thread that finishes it.
  template <class Callback>
  void then(Callback callback) const {
    auto call = [self = *this, callback = std::move(callback)]() mutable { callback(std::as_const(self)); };
    if (!result_->subscribe(call)) call();
  }

  /// A host's coroutine resumes on the thread that finishes the future; an async body, on the runner.
  [[nodiscard]] bool await_ready() const { return ready(); }
  [[nodiscard]] bool await_suspend(std::coroutine_handle<> waiting) const {
    return result_->subscribe([waiting] { waiting.resume(); });
  }
  T await_resume() const { return get(); }  // NOLINT(modernize-use-nodiscard): as for get().

 private:
  friend class detail::AsyncPromiseBase;
  detail::Ref<detail::Result<T>> result_;
};

/// The host's end of a future, for an async body to await. Any one thread may finish it. The first call
/// counts, and one that is dropped unfinished fails with `stopped`.
template <class T = void>
class Promise {
 public:
  Promise() : result_(detail::Ref<detail::Result<T>>::make()) {}
  Promise(Promise&&) noexcept = default;
  Promise& operator=(Promise&& other) noexcept {
    Promise taken(std::move(other));
    std::swap(result_, taken.result_);
    return *this;
  }
  ~Promise() {
    if (result_ && !result_->ready()) detail::break_promise(*result_);
  }

  [[nodiscard]] Future<T> future() const { return Future<T>(result_); }

  /// Takes the value, or nothing for `Promise<void>`.
  template <class... Value>
  void resolve(Value&&... value) {
    if (result_->ready()) return;
    if constexpr (!std::is_void_v<T>) result_->value.emplace(std::forward<Value>(value)...);
    result_->finish();
  }
  void reject(Error error) { result_->finish(std::move(error)); }

 private:
  detail::Ref<detail::Result<T>> result_;
};

}  // namespace weft
