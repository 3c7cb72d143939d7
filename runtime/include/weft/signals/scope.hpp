#pragma once

#include <weft/signals/detail/typing.hpp>

namespace weft::signals {

/// Owns the Effects, Memos, Tasks, Scopes and cleanups that are made in it. It lasts as an Effect does.
class Scope {
 public:
  /// Calls `code` now, with tracking as it was. If that throws, the scope is disposed of.
  Scope(Runtime& runtime, const std::function<void()>& code)
      : lease_(detail::make_scope(runtime, false, code)) {}
  /// One with no owner, wherever it is made.
  [[nodiscard]] static Scope root(Runtime& runtime, const std::function<void()>& code) {
    return Scope(detail::make_scope(runtime, true, code));
  }

  /// Makes more in it. What is made in one that has been disposed of never runs.
  template <class Code>
  auto run(Code code) const {
    return detail::call_through([&](const auto& inner) { detail::run_in(*lease_, inner); }, code);
  }
  /// Removes what it owns: its children first, then its own cleanups, each newest first.
  void dispose() const { detail::dispose(*lease_); }
  [[nodiscard]] bool active() const { return detail::active(*lease_); }

 private:
  explicit Scope(std::shared_ptr<detail::Lease> lease) : lease_(std::move(lease)) {}

  std::shared_ptr<detail::Lease> lease_;
};

/// Gives a cleanup to the current Scope, or else to the node that is running. Throws `bad_argument` if there
/// is no owner.
void on_cleanup(Runtime& runtime, Cleanup cleanup);

/// Calls `code` with no owner, so that what it makes lasts until its last copy goes.
template <class Code>
auto unown(Runtime& runtime, Code code) {
  return detail::call_through([&](const auto& inner) { detail::unown(runtime, inner); }, code);
}

}  // namespace weft::signals
