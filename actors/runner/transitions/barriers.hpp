#pragma once

// What keeps a cohort whose work is done from being published.

#include "actors/runner/nodes/node_table.hpp"
#include "actors/runner/transitions/overlays.hpp"
#include "actors/runner/transitions/transition.hpp"

namespace weft::detail {

/// Whether content that is shown depends on something in the view that has no result yet (X2).
bool awaits_tasks(const NodeTable& nodes, const View& view);

/// Whether the private work of `reader` reads what that of `writer` writes (X5).
bool reads_from(const NodeTable& nodes, const Overlays& overlays, const Cohort& reader, const Cohort& writer);

/// Whether a computation behind these reads has read one of those places. An edit reads the mainline's
/// computations, which know nothing of what earlier members of its cohort have written.
bool computed_from(std::span<const Read> reads, const PathSet& places);

}  // namespace weft::detail
