#pragma once

#include <weft/signals/detail/typing.hpp>

namespace weft::signals {

/// Runs `code` as one transaction, and returns what it does. If it throws, its writes are undone.
///
/// In a body or a batch, it joins that transaction. Elsewhere it is an edit that the caller waits for:
/// `code` runs on the runner, and again after a conflict, and what it throws comes back as an `Error`.
template <class Code>
auto batch(Runtime& runtime, Code code) {
  if constexpr (std::is_void_v<detail::ResultOf<Code>>) {
    detail::batch(runtime, std::move(code), false);
  } else {
    return detail::call_through([&](const auto& inner) { detail::batch(runtime, inner, true); }, code);
  }
}

/// Calls `code`, whose reads are up to date but do not subscribe the node that is running.
template <class Code>
auto untrack(Runtime& runtime, Code code) {
  return detail::call_through([&](const auto& inner) { detail::untrack(runtime, inner); }, code);
}

}  // namespace weft::signals
