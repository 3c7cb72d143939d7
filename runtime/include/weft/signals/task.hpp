#pragma once

#include <weft/signals/memo.hpp>

namespace weft::signals {

/// One launch of a Task's work. Copies share it, any thread may call it, and the first result counts. If
/// every copy is dropped with none, the Task fails with `stopped`.
template <class T>
class TaskRun {
 public:
  explicit TaskRun(detail::LaunchPtr launch) : launch_(std::move(launch)) {}

  /// A stop is requested when the work is aborted. Its result is then ignored.
  [[nodiscard]] std::stop_token stop_token() const { return detail::stop_token(*launch_); }
  /// The last good result.
  [[nodiscard]] std::optional<T> previous() const {
    return weft::detail::from_optional_json<T>(detail::previous(*launch_), detail::address_of(*launch_));
  }
  void resolve(const T& value) const {
    detail::land(*launch_, [&] { return detail::as_json(value); });
  }
  void reject(const Error& error) const {
    detail::land(*launch_, [&]() -> Json { throw Error(error); });
  }

 private:
  detail::LaunchPtr launch_;
};

/// A value that is computed off the runner. It starts on demand, and its work is aborted when an input
/// changes or all demand is lost. While it runs again, reads give the last result.
template <class T>
class Task : public Signal<T> {
 public:
  /// `prepare()` reads the inputs and returns the work: `T(std::stop_token)`, or `T(std::stop_token, const
  /// std::optional<T>& previous)`. That runs on `Options::executor`, or on a worker of the runtime's.
  template <std::invocable Prepare>
  Task(Runtime& runtime, Prepare prepare, DerivedOptions<T> options = {})
      : Signal<T>(detail::make_task(
            runtime, [prepare = std::move(prepare)]() mutable { return job(prepare()); },
            detail::take_settings(options), std::move(options.compute))) {}

  /// `start(TaskRun<T>)` reads the inputs, starts the work in its own way, and has the run finished later.
  template <std::invocable<TaskRun<T>> Start>
  Task(Runtime& runtime, Start start, DerivedOptions<T> options = {})
      : Signal<T>(detail::make_hosted_task(
            runtime,
            [start = std::move(start)](detail::LaunchPtr launch) mutable {
              start(TaskRun<T>(std::move(launch)));
            },
            detail::take_settings(options), std::move(options.compute))) {}

 private:
  template <class Work>
  static detail::Job job(Work work) {
    return [work = std::move(work)](const detail::Launch& launch) mutable {
      if constexpr (std::invocable<Work&, std::stop_token>) {
        const T result = work(detail::stop_token(launch));
        return detail::as_json(result);
      } else {
        const T result =
            work(detail::stop_token(launch),
                 weft::detail::from_optional_json<T>(detail::previous(launch), detail::address_of(launch)));
        return detail::as_json(result);
      }
    };
  }
};

template <std::invocable Prepare, class T = detail::ResultOf<detail::ResultOf<Prepare>, std::stop_token>>
Task(Runtime&, Prepare, std::type_identity_t<DerivedOptions<T>> = {}) -> Task<T>;

}  // namespace weft::signals
