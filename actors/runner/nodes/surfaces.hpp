#pragma once

#include "actors/runner/nodes/node.hpp"
#include "actors/runner/replica/journal.hpp"

#include <vector>

namespace weft::detail {

// Where a node writes. A document knows its writers, so that a read there can bring them up to date (R2).

void set_output(Journal& journal, Node& node, Document& output);
void add_surface(Journal& journal, Node& node, const Surface& surface);
/// Removes the node from the writers of its surfaces, other than its output, and returns those surfaces.
std::vector<Surface> take_surfaces(Node& node);

/// Has invalidation watch the node's output, so that anyone else's write there makes the node invalid (R9).
/// This can wait for the node's first check, since until then the node is invalid anyway.
inline void guard_output(Journal& journal, Node& node) {
  if (node.output_guarded) return;
  node.output_guarded = true;
  journal.report.outputs.push_back({node.id, node.output->id});
}

/// Tells the readers of a computation that its failure has begun, changed or ended.
void announce_failure(Journal& journal, const Node& node);

}  // namespace weft::detail
