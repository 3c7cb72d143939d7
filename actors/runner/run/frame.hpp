#pragma once

#include "actors/runner/run/run_context.hpp"
#include "messages/base/list.hpp"

#include <cstdint>

namespace weft::detail {

/// How far the `Checker` has got with one node, or with the cycle that the node is a member of.
struct Frame {
  enum class Stage : std::uint8_t { owners, reads, run, cycle_reads, cycle_turns };

  Node* node;
  Stage stage = Stage::owners;
  /// The writers of the read at `position` have been pushed.
  bool expanded = false;
  /// The node is not here for a tracked read of its output or its `writes`, so no cycle leads through that
  /// step (W1). For example, it is an owner, or the read is under its envelope.
  bool indirect = false;
  /// The next read to compare. In `cycle_turns`, where the `CycleSolver` keeps its work.
  std::uint32_t position = 0;
  Upstream upstream{};
};

/// The innermost frame is last. Each frame that is past `owners` waits for the next such one.
using Frames = List<Frame>;

}  // namespace weft::detail
