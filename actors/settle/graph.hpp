#pragma once

#include "messages/base/ids.hpp"
#include "messages/base/paged_table.hpp"

#include <boost/container/small_vector.hpp>

#include <cstdint>
#include <span>
#include <vector>

namespace weft::detail {

/// The edges between nodes, and which nodes are live: those from which a root can be reached (R11).
///
/// A gain of demand spreads at once. A loss waits for `withdraw`, so that a node which changes readers
/// within one report never goes dormant in between.
class Graph {
 public:
  /// One end of an edge. `twin` is the position of the other end in `node`'s list.
  struct Edge {
    NodeId node;
    std::uint32_t twin;
  };
  using Edges = boost::container::small_vector<Edge, 1>;

  /// Every id starts with no edges, and this leaves it so again.
  void remove(NodeId node);
  void set_root(NodeId node, bool root);
  void set_inputs(NodeId reader, std::span<const NodeId> writers);
  void add_input(NodeId reader, NodeId writer);
  /// Makes dormant all that has lost its last way to a root.
  void withdraw();

  [[nodiscard]] const Edges& inputs(NodeId node) const { return at(node).inputs; }
  [[nodiscard]] const Edges& readers(NodeId node) const { return at(node).readers; }
  [[nodiscard]] bool live(NodeId node) const { return at(node).live; }
  [[nodiscard]] bool root(NodeId node) const { return at(node).root; }

  /// The nodes whose liveness may have changed. The caller clears it.
  std::vector<NodeId>& flipped() { return flipped_; }
  void check_invariants() const;

 private:
  struct Vertex {
    Edges inputs;
    /// The live readers come first.
    Edges readers;
    std::uint64_t stamp = 0;
    std::uint32_t live_readers = 0;
    bool root = false;
    bool live = false;
  };

  Vertex& at(NodeId node) { return vertices_[node]; }
  [[nodiscard, gnu::always_inline]] const Vertex& at(NodeId node) const { return vertices_[node]; }

  void remove_input(NodeId reader, std::uint32_t position);
  void swap_readers(Vertex& writer, std::uint32_t first, std::uint32_t second);
  void promote(const Edge& input);
  void demote(const Edge& input);
  void awaken(NodeId node);
  void put_to_sleep(NodeId node);
  void search_for_root(NodeId start, std::uint64_t proven);

  PagedTable<NodeId, Vertex> vertices_;
  std::uint64_t last_stamp_ = 0;
  std::vector<NodeId> flipped_;
  /// Live nodes that have lost a live reader, or their standing as a root.
  std::vector<NodeId> doubtful_;

  // Scratch space.
  std::vector<NodeId> still_read_;
  std::vector<NodeId> visited_;
  std::vector<Edge> trail_;
};

}  // namespace weft::detail
