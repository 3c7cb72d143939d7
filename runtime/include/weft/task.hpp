#pragma once

#include <weft/detail/bodies.hpp>
#include <weft/error.hpp>

#include <functional>
#include <memory>
#include <optional>
#include <stop_token>
#include <type_traits>
#include <utility>

namespace weft {

namespace detail {

/// The way back from one launch of a task's work. If it is dropped unused, the task fails.
class TaskReply;

std::shared_ptr<TaskReply> launch(Tx& tx);
std::stop_token stop_token(const TaskReply& reply);
/// Lands what `produce` returns or throws.
void land(TaskReply& reply, const std::function<std::optional<Json>()>& produce);
/// Runs `work` on `Options::executor`, or on a worker of the runtime's.
void execute(Tx& tx, std::function<void()> work);

template <class R>
std::optional<Json> to_result(const R& returned) {
  return std::optional<Json>(std::in_place, as_json(returned));
}
template <class R>
std::optional<Json> to_result(const std::optional<R>& returned) {
  return returned ? to_result(*returned) : std::nullopt;
}

}  // namespace detail

/// Finishes one launch of a task. Copies share it, any thread may call it, and the first call counts. It
/// may outlive its task and its runtime. If every copy is dropped unused, the task fails with `stopped`.
template <class T = Json>
class TaskRun {
 public:
  explicit TaskRun(std::shared_ptr<detail::TaskReply> reply) : reply_(std::move(reply)) {}

  /// A stop is requested when an input changes, the task loses all demand, or the runtime shuts down. The
  /// result is then ignored.
  [[nodiscard]] std::stop_token stop_token() const { return detail::stop_token(*reply_); }
  /// With `std::nullopt`, the task's output is absent.
  void resolve(const std::optional<T>& value) const {
    detail::land(*reply_, [&] { return detail::to_result(value); });
  }
  void resolve(const T& value) const {
    detail::land(*reply_, [&] { return detail::to_result(value); });
  }
  void reject(const Error& error) const {
    detail::land(*reply_, [&]() -> std::optional<Json> { throw Error(error); });
  }

 private:
  std::shared_ptr<detail::TaskReply> reply_;
};

namespace detail {

template <class T, class Code>
std::unique_ptr<Body> task_body(Code code) {
  return effect_body([code = std::move(code)](Tx& tx) mutable {
    if constexpr (std::is_invocable_v<Code&, Tx&, TaskRun<T>>) {
      code(tx, TaskRun<T>(launch(tx)));
    } else {
      auto work = std::make_shared<std::invoke_result_t<Code&, Tx&>>(code(tx));
      execute(tx, [reply = launch(tx), work] {
        const std::stop_token stop = stop_token(*reply);
        if (!stop.stop_requested()) land(*reply, [&] { return to_result((*work)(stop)); });
      });
    }
  });
}

}  // namespace detail

}  // namespace weft
