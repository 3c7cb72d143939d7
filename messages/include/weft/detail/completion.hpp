#pragma once

#include <weft/detail/ref.hpp>
#include <weft/error.hpp>

#include <atomic>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <vector>

namespace weft::detail {

class Completion;

/// How a thread waits for one runtime: some drivers block, and some run the actors meanwhile.
class Waiter {
 public:
  virtual ~Waiter() = default;
  virtual void wait(Completion& completion) = 0;
};

/// The untyped half of a future: whether it is ready, its error, and who wants to know.
class Completion : public Counted {
 public:
  /// `waiter` belongs to the runtime that will finish it, and is null for a host's promise.
  explicit Completion(std::shared_ptr<Waiter> waiter = nullptr) : waiter_(std::move(waiter)) {}

  [[nodiscard]] bool ready() const noexcept { return ready_.load(std::memory_order_acquire); }
  /// Meaningful once it is ready.
  [[nodiscard]] const std::optional<Error>& error() const noexcept { return error_; }
  [[nodiscard]] const Waiter* waiter() const noexcept { return waiter_.get(); }

  /// Makes it ready, unless it is already, and calls every callback. Rethrows the first that threw.
  void finish(std::optional<Error> error = std::nullopt);
  /// Keeps `callback` for `finish`. If it is ready already, keeps nothing and returns false.
  bool subscribe(std::function<void()> callback);
  /// Returns once it is ready, in the way of its runtime's driver.
  void wait();
  /// Sleeps until another thread finishes it.
  void block() const;

 private:
  std::shared_ptr<Waiter> waiter_;
  std::mutex mutex_;
  std::atomic<bool> ready_{false};
  std::optional<Error> error_;
  std::vector<std::function<void()>> callbacks_;
};

/// Fails a completion that nobody is left to finish.
void break_promise(Completion& completion) noexcept;

/// A completion with a value, which is set before `finish`.
template <class T>
struct Result final : Completion {
  using Completion::Completion;
  std::optional<T> value;
};

template <>
struct Result<void> final : Completion {
  using Completion::Completion;
};

}  // namespace weft::detail
