#include "actors/settle/graph.hpp"

#include "messages/base/invariant.hpp"

#include <utility>

namespace weft::detail {
namespace {

template <class T>
T pop(std::vector<T>& stack) {
  const T top = stack.back();
  stack.pop_back();
  return top;
}

std::uint32_t last(const Graph::Edges& edges) { return static_cast<std::uint32_t>(edges.size() - 1); }

}  // namespace

void Graph::remove(NodeId node) {
  Vertex& vertex = at(node);
  while (!vertex.inputs.empty()) remove_input(node, last(vertex.inputs));
  while (!vertex.readers.empty()) remove_input(vertex.readers.back().node, vertex.readers.back().twin);
  vertex = {};
}

void Graph::set_root(NodeId node, bool root) {
  at(node).root = root;
  if (root) {
    awaken(node);
  } else {
    doubtful_.push_back(node);
  }
}

void Graph::set_inputs(NodeId reader, std::span<const NodeId> writers) {
  const std::uint64_t wanted = ++last_stamp_;
  const std::uint64_t present = ++last_stamp_;
  for (const NodeId writer : writers) at(writer).stamp = wanted;
  const Edges& inputs = at(reader).inputs;
  for (auto position = static_cast<std::uint32_t>(inputs.size()); position-- != 0;) {
    std::uint64_t& stamp = at(inputs[position].node).stamp;
    if (stamp == wanted) {
      stamp = present;
    } else {
      remove_input(reader, position);
    }
  }
  for (const NodeId writer : writers) {
    if (std::exchange(at(writer).stamp, present) == wanted) add_input(reader, writer);
  }
}

void Graph::add_input(NodeId reader, NodeId writer) {
  Edges& inputs = at(reader).inputs;
  Edges& readers = at(writer).readers;
  inputs.push_back({writer, static_cast<std::uint32_t>(readers.size())});
  readers.push_back({reader, last(inputs)});
  if (!at(reader).live) return;
  promote(inputs.back());
  awaken(writer);
}

void Graph::remove_input(NodeId reader, std::uint32_t position) {
  Edges& inputs = at(reader).inputs;
  if (at(reader).live) demote(inputs[position]);
  Vertex& writer = at(inputs[position].node);
  swap_readers(writer, inputs[position].twin, last(writer.readers));
  writer.readers.pop_back();
  if (position != last(inputs)) {
    const Edge moved = inputs[position] = inputs.back();
    at(moved.node).readers[moved.twin].twin = position;
  }
  inputs.pop_back();
}

void Graph::swap_readers(Vertex& writer, std::uint32_t first, std::uint32_t second) {
  if (first == second) return;
  std::swap(writer.readers[first], writer.readers[second]);
  for (const std::uint32_t position : {first, second}) {
    const Edge& edge = writer.readers[position];
    at(edge.node).inputs[edge.twin].twin = position;
  }
}

void Graph::promote(const Edge& input) {
  Vertex& writer = at(input.node);
  swap_readers(writer, input.twin, writer.live_readers++);
}

void Graph::demote(const Edge& input) {
  Vertex& writer = at(input.node);
  doubtful_.push_back(input.node);
  swap_readers(writer, input.twin, --writer.live_readers);
}

void Graph::awaken(NodeId node) {
  visited_.assign(1, node);
  while (!visited_.empty()) {
    const NodeId next_node = pop(visited_);
    if (std::exchange(at(next_node).live, true)) continue;
    flipped_.push_back(next_node);
    for (const Edge& input : at(next_node).inputs) {
      promote(input);
      visited_.push_back(input.node);
    }
  }
}

void Graph::put_to_sleep(NodeId node) {
  at(node).live = false;
  flipped_.push_back(node);
  for (const Edge& input : at(node).inputs) demote(input);
}

void Graph::withdraw() {
  const std::uint64_t proven = ++last_stamp_;
  // A count of zero settles most cases. Only a node that is still read may be held up by a mere cycle.
  while (!doubtful_.empty() || !still_read_.empty()) {
    const bool counted = doubtful_.empty();
    const NodeId node = pop(counted ? still_read_ : doubtful_);
    const Vertex& vertex = at(node);
    if (!vertex.live || vertex.root || vertex.stamp == proven) continue;
    if (vertex.live_readers == 0) {
      put_to_sleep(node);
    } else if (counted) {
      search_for_root(node, proven);
    } else {
      still_read_.push_back(node);
    }
  }
}

/// Searches downstream, through live readers. Without a cycle its first try reaches a root, so this costs
/// the length of one path. If it finds none, all that it has seen is dormant.
void Graph::search_for_root(NodeId start, std::uint64_t proven) {
  const std::uint64_t seen = ++last_stamp_;
  at(start).stamp = seen;
  visited_.assign(1, start);
  trail_.assign(1, {start, 0});
  while (!trail_.empty()) {
    Edge& step = trail_.back();
    if (step.twin == at(step.node).live_readers) {
      trail_.pop_back();
      continue;
    }
    const NodeId reader = at(step.node).readers[step.twin++].node;
    if (at(reader).root || at(reader).stamp == proven) {
      for (const Edge& passed : trail_) at(passed.node).stamp = proven;
      return;
    }
    if (std::exchange(at(reader).stamp, seen) == seen) continue;
    visited_.push_back(reader);
    trail_.push_back({reader, 0});
  }
  for (const NodeId node : visited_) put_to_sleep(node);
}

void Graph::check_invariants() const {
  std::vector<bool> reached(vertices_.size());
  std::vector<NodeId> stack;
  for (std::uint32_t i = 0; i < vertices_.size(); ++i) {
    const Vertex& vertex = at(NodeId{i});
    if (vertex.root) stack.push_back(NodeId{i});
    for (std::uint32_t position = 0; position < vertex.readers.size(); ++position) {
      const Edge& edge = vertex.readers[position];
      const Edges& inputs = at(edge.node).inputs;
      require(edge.twin < inputs.size() && inputs[edge.twin].node == NodeId{i} &&
                  inputs[edge.twin].twin == position,
              "the two ends of an edge point at each other");
      require(at(edge.node).live == (position < vertex.live_readers), "live readers come first");
    }
  }
  while (!stack.empty()) {
    const NodeId node = pop(stack);
    if (reached[number(node)]) continue;
    reached[number(node)] = true;
    for (const Edge& input : at(node).inputs) stack.push_back(input.node);
  }
  for (std::uint32_t i = 0; i < vertices_.size(); ++i) {
    require(at(NodeId{i}).live == reached[i], "a node is live exactly if a root reaches it");
  }
}

}  // namespace weft::detail
