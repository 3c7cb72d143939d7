#pragma once

#include <weft/future.hpp>

#include <coroutine>
#include <exception>
#include <optional>
#include <utility>

namespace weft {

template <class T>
class Async;

namespace detail {

/// Where a chain of `Async` calls has stopped, and what for.
struct Suspension {
  std::coroutine_handle<> innermost;
  Ref<Completion> awaited;
};

class AsyncPromiseBase {
 public:
  static std::suspend_always initial_suspend() noexcept { return {}; }
  auto final_suspend() noexcept {
    struct ReturnToCaller : std::suspend_always {
      AsyncPromiseBase* promise;
      void await_suspend(std::coroutine_handle<> /*self*/) const noexcept {
        promise->suspension_->innermost = promise->caller_;
      }
    };
    return ReturnToCaller{{}, this};
  }
  void unhandled_exception() { failure_ = std::current_exception(); }

  // Only these two can be awaited: anything else could resume the body on a thread that is not the runner's.
  template <class T>
  auto await_transform(const Future<T>& future) {
    struct AwaitFuture {
      Future<T> future;
      Suspension* suspension;
      [[nodiscard]] bool await_ready() const { return future.ready(); }
      void await_suspend(std::coroutine_handle<> /*self*/) const { suspension->awaited = future.result_; }
      T await_resume() { return future.get(); }
    };
    return AwaitFuture{future, suspension_};
  }
  template <class T>
  auto await_transform(Async<T>&& call) {
    struct AwaitCall : std::suspend_always {
      Async<T> call;
      Suspension* suspension;
      void await_suspend(std::coroutine_handle<> self) { call.start(*suspension, self); }
      T await_resume() { return call.take(); }
    };
    return AwaitCall{{}, std::move(call), suspension_};
  }

 private:
  template <class>
  friend class weft::Async;

  Suspension* suspension_ = nullptr;
  std::coroutine_handle<> caller_;
  std::exception_ptr failure_;
};

template <class T>
struct AsyncPromise : AsyncPromiseBase {
  void return_value(T returned) { value.emplace(std::move(returned)); }
  std::optional<T> value;
};

template <>
struct AsyncPromise<void> : AsyncPromiseBase {
  static void return_void() {}
};

template <class Code, class Sink>
class AsyncBody;

}  // namespace detail

/// The return type of a body that is a coroutine. It may `co_await` a `Future` or another `Async`.
///
/// It keeps the runner while it awaits, so what it awaits must not depend on its own runtime.
template <class T = void>
class [[nodiscard]] Async {
 public:
  struct promise_type
      : detail::AsyncPromise<T> {  // NOLINT(readability-identifier-naming): the language's name.
    Async get_return_object() { return Async(std::coroutine_handle<promise_type>::from_promise(*this)); }
  };

  Async(Async&& other) noexcept : frame_(std::exchange(other.frame_, nullptr)) {}
  Async& operator=(Async&&) = delete;
  ~Async() {
    if (frame_) frame_.destroy();
  }

 private:
  friend class detail::AsyncPromiseBase;
  template <class, class>
  friend class detail::AsyncBody;

  explicit Async(std::coroutine_handle<promise_type> frame) : frame_(frame) {}

  /// Makes this the next coroutine of the chain to be resumed.
  void start(detail::Suspension& suspension, std::coroutine_handle<> caller) {
    frame_.promise().suspension_ = &suspension;
    frame_.promise().caller_ = caller;
    suspension.innermost = frame_;
  }
  T take() {
    promise_type& promise = frame_.promise();
    if (promise.failure_) std::rethrow_exception(promise.failure_);
    if constexpr (!std::is_void_v<T>) return std::move(promise.value).value();
  }

  std::coroutine_handle<promise_type> frame_;
};

}  // namespace weft
