#pragma once

#include <weft/signals/signal.hpp>

#include <concepts>

namespace weft::signals {

/// For a Memo or a Task.
template <class T>
struct DerivedOptions {
  /// The whole document that holds its result. It can then read no signal of a narrower scope.
  std::optional<Address> address{};
  /// Goes into the address of one that is given none, and so into errors and traces.
  std::string name{};
  /// A new result that this calls equal to the held one is dropped.
  std::function<bool(const T& held, const T& next)> equals{};
  /// A result that this rejects is a failure.
  std::function<bool(const T&)> guard{};
  /// Called when it gains its first live reader. What it returns is called when it loses the last.
  std::function<Cleanup(Invalidate)> watched{};
  /// Its gate, its fingerprint, and the addresses of the signals that it may set.
  ComputeOptions compute{};
};

namespace detail {
template <class T>
Settings take_settings(DerivedOptions<T>& options) {
  return {std::move(options.address), std::move(options.name),
          rules_of(std::move(options.equals), std::move(options.guard)), std::move(options.watched)};
}

template <class T, class Code>
SourcePtr make_typed_memo(Runtime& runtime, Code code, DerivedOptions<T> options) {
  auto typed = [code = std::move(code)]() mutable -> T { return code(); };
  if constexpr (Integer<T>) {
    return make_integer_memo(runtime, std::move(typed), take_settings(options), std::move(options.compute));
  } else {
    return make_memo(
        runtime, [typed = std::move(typed)]() mutable { return detail::as_json(typed()); },
        take_settings(options), std::move(options.compute));
  }
}
}  // namespace detail

/// A value computed from other signals. It first runs when it is read, and again only if an input differs.
template <class T>
class Memo : public Signal<T> {
 public:
  template <std::invocable Code>
  Memo(Runtime& runtime, Code code, DerivedOptions<T> options = {})
      : Signal<T>(detail::make_typed_memo(runtime, std::move(code), std::move(options))) {}

  /// `code` takes the previous result, or at first `initial`. Given its own result and the same inputs, it
  /// must return that result again: a maximum will do, and a running total will not.
  template <std::invocable<T> Code>
  Memo(Runtime& runtime, const T& initial, Code code, DerivedOptions<T> options = {})
      : Signal<T>(detail::make_fold(
            runtime, detail::as_json(initial),
            [code = std::move(code)](const Json& previous) mutable {
              const T result = code(detail::from_json<T>(previous));
              return detail::as_json(result);
            },
            detail::take_settings(options), std::move(options.compute))) {}
};

template <std::invocable Code>
Memo(Runtime&, Code) -> Memo<detail::ResultOf<Code>>;
template <std::invocable Code>
Memo(Runtime&, Code, DerivedOptions<detail::ResultOf<Code>>) -> Memo<detail::ResultOf<Code>>;

}  // namespace weft::signals
