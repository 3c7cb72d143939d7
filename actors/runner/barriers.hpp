#pragma once

// What keeps a cohort whose work is done from being published.

#include "actors/runner/transition.hpp"
#include "actors/runner/workspace.hpp"

namespace weft::detail {

/// Whether content that is shown depends on something in the view that has no result yet (X2).
bool awaits_tasks(const Workspace& workspace, const View& view);

/// Whether the private work of `reader` reads what that of `writer` writes (X5).
bool reads_from(const Workspace& workspace, const Cohort& reader, const Cohort& writer);

}  // namespace weft::detail
