#pragma once

#include <cstddef>

namespace weft::detail {

/// What `stack_left` gives on a stack whose end cannot be known, such as a fibre's.
inline constexpr std::size_t assumed_stack_bytes = std::size_t{64} << 10U;

/// The bytes between the caller's frame and the end of the thread's stack. Only a thread's first call asks
/// the system.
///
/// On a stack that is not the thread's own, the answer is `assumed_stack_bytes` at every depth. So code that
/// recurses must either demand more than that for each level, or ask once and count what it uses.
std::size_t stack_left() noexcept;

}  // namespace weft::detail
