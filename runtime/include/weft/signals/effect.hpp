#pragma once

#include <weft/signals/detail/typing.hpp>

#include <concepts>

namespace weft::signals {

/// Code that runs at the next pass, and again whenever something that it read differs. It may return a
/// `Cleanup`, which is called before its next run or at its disposal.
///
/// One that is made in a Scope, or in the body of a Memo, Task or Effect, lasts as long as that owner lets
/// it. Any other is disposed of with its last copy.
class Effect {
 public:
  template <std::invocable Code>
  Effect(Runtime& runtime, Code code, EffectOptions options = {})
      : Effect(runtime, "effect", std::move(code), std::move(options)) {}
  /// `name` is for errors and traces.
  template <std::invocable Code>
  Effect(Runtime& runtime, std::string name, Code code, EffectOptions options = {})
      : lease_(detail::make_effect(runtime, std::move(name), with_cleanup(std::move(code)),
                                   std::move(options))) {}

  /// As `Handle::cancel`: no run starts after this returns, and its cleanups run later, on the runner.
  void dispose() const { detail::dispose(*lease_); }
  /// False once it or its owner is disposed of, or its runtime has stopped.
  [[nodiscard]] bool active() const { return detail::active(*lease_); }

 private:
  template <class Code>
  static std::function<Cleanup()> with_cleanup(Code code) {
    return [code = std::move(code)]() mutable -> Cleanup {
      if constexpr (std::is_void_v<detail::ResultOf<Code>>) {
        code();
        return nullptr;
      } else {
        return code();
      }
    };
  }

  std::shared_ptr<detail::Lease> lease_;
};

}  // namespace weft::signals
