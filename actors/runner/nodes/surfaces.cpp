#include "actors/runner/nodes/surfaces.hpp"

#include "actors/runner/nodes/reads.hpp"

#include <algorithm>
#include <utility>

namespace weft::detail {
namespace {

/// Reports a new writer of a document that already has readers, so that those readers come to depend on it.
void note_late_surface(Journal& journal, const Node& node, const Document& document, const Path& path) {
  if (document.readers == 0) return;
  journal.report.late_surfaces.push_back({node.id, document.id, path});
  journal.distrust_marks();
}

}  // namespace

void set_output(Journal& journal, Node& node, Document& output) {
  node.output = &output;
  output.computation = &node;
  note_late_surface(journal, node, output, {});
}

void add_surface(Journal& journal, Node& node, const Surface& surface) {
  Document& document = *surface.document;
  if (!document.side_writers) document.side_writers = std::make_unique<PathTree<std::vector<SideWriter>>>();
  document.side_writers->grow(surface.path).payload.push_back({&node, surface.envelope});
  node.detail().surfaces.push_back(surface);
  note_late_surface(journal, node, document, surface.path);
}

std::vector<Surface> take_surfaces(Node& node) {
  for (const Surface& surface : node.details->surfaces) {
    auto& tree = surface.document->side_writers->grow(surface.path);
    tree.payload.erase(std::ranges::find(tree.payload, &node, &SideWriter::node));
    PathTree<std::vector<SideWriter>>::prune(&tree);
    if (surface.document->side_writers->empty()) surface.document->side_writers.reset();
  }
  return std::exchange(node.details->surfaces, {});
}

void announce_failure(Journal& journal, const Node& node) {
  const Tick tick = journal.advance();
  const auto announce = [&](Document& document, const Path& path) {
    document.changed_at = tick;
    journal.report.changes.push_back({document.id, node.id, tick, true, true, {path, {}, {}}, {}});
  };
  announce(*node.output, {});
  if (!node.details) return;
  for (const Surface& surface : node.details->surfaces) {
    if (!surface.envelope || passes_on_failure(*surface.document)) announce(*surface.document, surface.path);
  }
}

}  // namespace weft::detail
