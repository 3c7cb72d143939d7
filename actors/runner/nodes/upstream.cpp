#include "actors/runner/nodes/upstream.hpp"

#include "actors/runner/replica/status.hpp"

#include <boost/unordered/unordered_flat_set.hpp>

#include <algorithm>

namespace weft::detail {
namespace {

/// The writers of the reads, their writers and so on, as far as `wanted(writer, read)` lets the search go.
template <class Wanted>
std::vector<const Node*> search_upstream(std::span<const Read> start, const Wanted& wanted) {
  std::vector<const Node*> found;
  boost::unordered_flat_set<const Node*> met;
  const auto add_writers = [&](std::span<const Read> reads) {
    for (const Read& read : reads) {
      read.document->for_each_writer(read.path, [&](const Node& writer, bool /*envelope*/) {
        if (wanted(writer, read) && met.insert(&writer).second) found.push_back(&writer);
      });
    }
  };
  add_writers(start);
  // NOLINTNEXTLINE(modernize-loop-convert): the list grows meanwhile.
  for (std::size_t i = 0; i < found.size(); ++i) add_writers(found[i]->reads);
  return found;
}

bool needs(Node& materializer, const Node& reader) {
  std::vector<NodeId>& known = materializer.details->needs;
  if (known.empty()) {
    for (const Node* node :
         search_upstream(materializer.reads, [](const Node&, const Read&) { return true; }))
      known.push_back(node->id);
    std::ranges::sort(known);
  }
  return std::ranges::binary_search(known, reader.id);
}

}  // namespace

bool envelopes_need(const Node& reader, const Document& document, Keys path) {
  bool any = false;
  bool all = true;
  document.for_each_writer(path, [&](Node& writer, bool envelope) {
    if (!envelope || !writer.materializer() || (!writer.busy && !writer.failure)) return;
    any = true;
    all = all && (writer.busy || needs(writer, reader));
  });
  return any && all;
}

std::vector<const Node*> passing_delays(std::span<const Read> reads) {
  std::vector<const Node*> found = search_upstream(reads, [](const Node& writer, const Read& read) {
    return (writer.awaits_task || writer.behind_gate) && !is_status(read.document->name);
  });
  std::erase_if(found, [](const Node* node) {
    if (node->held) return !node->non_settling && node->gated();
    return node->task() == nullptr || !node->task()->flight || !node->task()->has_result;
  });
  return found;
}

}  // namespace weft::detail
