#pragma once

// The fixed limits. docs/limits.md states them; `Limits` holds those that a host can set.

#include <cstddef>

namespace weft::detail {

/// Containers within containers, and so also steps in a path.
inline constexpr std::size_t max_depth = 128;
/// Bytes in a space name, a document id or a user name. The stores index them.
inline constexpr std::size_t max_name_bytes = 512;
/// Bytes in one string or key.
inline constexpr std::size_t max_string_bytes = std::size_t{256} << 20U;
/// Links that one read or write follows.
inline constexpr std::size_t max_link_hops = 10'000;
/// Reads, or writes, or sends, or new children in one run.
inline constexpr std::size_t max_run_size = 4'000'000;
/// Owners above one node.
inline constexpr std::size_t max_owner_depth = 10'000;
/// Boundaries above one node.
inline constexpr std::size_t max_boundary_depth = 1000;
/// Turns in which a cycle of computations must settle (W1).
inline constexpr std::size_t max_cycle_turns = 200;
/// Trials for which one attempt at an event or an edit has to start again (W3).
inline constexpr std::size_t max_restarted_trials = 100;
/// Nodes in one runtime.
inline constexpr std::size_t max_nodes = 16'000'000;

/// With `Options::lane_key`, a runtime holds up to this many stored events of one stream, or
/// `Limits::lane_capacity` if that is more.
inline constexpr std::size_t keyed_stream_room = 1'000'000;
/// Keys that `Options::lane_keys` gives one event.
inline constexpr std::size_t max_lane_keys = 10'000;
/// The callers' ids of handled events that a runtime remembers.
inline constexpr std::size_t max_recent_ids = 10'000;
/// How many reads upstream of its own a commit lists: at first, and once its author has met a conflict. Past
/// that it rests on whole spaces (H1).
inline constexpr std::size_t few_indirect_reads = 256;
inline constexpr std::size_t max_indirect_reads = 1'000'000;
/// How many losers of a conflict a lane redoes before any of them has its verdict (H4).
inline constexpr std::size_t max_redone = 1'000;

}  // namespace weft::detail
