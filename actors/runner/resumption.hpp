#pragma once

// Carrying a computation over a restart (S6).

#include "actors/runner/workspace.hpp"

namespace weft::detail {

/// What a later runtime needs to know of the node's last run.
Observation observe(const Node& node);
/// A run has dropped this child. One that a later run makes under the same name must not resume as it.
void void_observations(Workspace& workspace, Node& dropped);

/// Gives a node that has never run the reads of its stored observation, if it has one that fits. Checking
/// those reads then tells whether it is clean.
void begin_resuming(Workspace& workspace, Node& node);
/// Makes the node clean if its reads, and its output, give what they gave.
void end_resuming(Workspace& workspace, Node& node, bool reads_same);

}  // namespace weft::detail
