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

}  // namespace weft::detail
