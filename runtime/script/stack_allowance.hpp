#pragma once

#include "messages/base/stack.hpp"

#include <algorithm>
#include <cstddef>
#include <cstdint>

namespace weft::detail {

/// How much of the native stack one run, or one compilation, may use from where it begins.
///
/// The rest is a reserve for what nothing checks: a call of the host, Lua's matcher, and throwing an error.
class StackAllowance {
 public:
  /// `outer` is that of the run that this one is nested in, if any. It tells how much of a fibre's stack has
  /// been used, which `stack_left` cannot.
  explicit StackAllowance(const StackAllowance* outer) {
    const std::uintptr_t start = here();
    end_ = std::max(start - stack_left(), outer != nullptr ? std::min(outer->end_, start) : 0);
    floor_ = end_ + std::clamp((start - end_) / 2, least_reserve, most_reserve);
  }

  /// Whether the caller is deeper than is allowed.
  [[nodiscard]] bool spent() const { return here() < floor_; }

 private:
  static constexpr std::size_t least_reserve = std::size_t{32} << 10U;
  static constexpr std::size_t most_reserve = std::size_t{256} << 10U;

  static std::uintptr_t here() { return reinterpret_cast<std::uintptr_t>(__builtin_frame_address(0)); }

  std::uintptr_t end_;
  std::uintptr_t floor_;
};

}  // namespace weft::detail
