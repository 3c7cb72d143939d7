#pragma once

#include "actors/runner/nodes/node.hpp"
#include "actors/runner/replica/journal.hpp"

#include <vector>

namespace weft::detail {

// Where a node writes. A document knows its writers, so that a read there can bring them up to date (R2).

void set_output(Journal& journal, Node& node, Document& output);
void add_surface(Journal& journal, Node& node, const Surface& surface);
/// Takes the node off its surfaces, other than its output, and returns them.
std::vector<Surface> take_surfaces(Node& node);

/// From now on, another's change to the node's output makes the node invalid (R9). Until its first check a
/// node is invalid anyway, so invalidation need not know of a dormant one.
inline void guard_output(Journal& journal, Node& node) {
  if (node.output_guarded) return;
  node.output_guarded = true;
  journal.report.outputs.push_back({node.id, node.output->id});
}

/// Tells the readers of a computation that its failure has begun, changed or ended.
void announce_failure(Journal& journal, const Node& node);

}  // namespace weft::detail
