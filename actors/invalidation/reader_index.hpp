#pragma once

#include "messages/base/paged_table.hpp"
#include "messages/data/path_tree.hpp"
#include "messages/trip.hpp"

#include <weft/short_ways.hpp>

#include <boost/container/small_vector.hpp>

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

namespace weft::detail {

/// Who reads what: a trie of paths for each document. It turns the changes in a report into invalid nodes.
class ReaderIndex {
 public:
  explicit ReaderIndex(ShortWays short_ways = ShortWays::all) : short_ways_(short_ways == ShortWays::all) {}

  void process(const Report& report, Findings& findings);

  /// How many reads it holds.
  [[nodiscard]] std::size_t size() const;
  void check_invariants() const;

 private:
  /// A read, as its place in the trie knows it. `slot` is its position among its node's `places`.
  struct Entry {
    NodeId node;
    std::uint32_t slot;
  };
  using Entries = boost::container::small_vector<Entry, 1>;

  struct Readers {
    Entries deep;
    Entries shallow;
    Entries& at(Depth depth) { return depth == Depth::deep ? deep : shallow; }
    [[nodiscard]] const Entries& at(Depth depth) const { return depth == Depth::deep ? deep : shallow; }
    [[nodiscard]] bool empty() const { return deep.empty() && shallow.empty(); }
  };
  using Tree = PathTree<Readers>;

  /// A read, as its node knows it.
  struct Place {
    Tree* tree;
    std::uint32_t position;
    Depth depth;
  };

  struct Reader {
    boost::container::small_vector<Place, 1> places;
    Tick seen{};
    /// The document that it is the computation of.
    std::optional<DocumentId> output;
    bool held = false;
  };

  struct Document {
    std::unique_ptr<Tree> readers;
    NodeId computation = NodeId::none;
  };

  void replace_reads(NodeId node, std::span<const Report::ReadPlace> read_places);
  void remove(NodeId node);
  void release_output(NodeId node);
  void find_late_edges(const Report::LateSurface& surface, Findings& findings) const;

  /// Matches a change to a document that is only ever read whole. Returns false, doing nothing, for others.
  inline bool match_whole(const Report::Change& change, Findings& findings) const;
  void match(const Report::Change& change, Findings& findings) const;
  void match_in_mainline(const ViewNote& note, Report::Change change, Findings& findings) const;
  template <class Affected>
  void match_at(const Tree& tree, const Report::Change& change, Findings& findings,
                const Affected& affected) const;
  void match_below(const Tree& tree, const Value& before, const Value& after, const Report::Change& change,
                   Findings& findings) const;
  /// Returns whether the change is news to the node.
  inline bool invalidate(NodeId node, const Report::Change& change, Findings& findings) const;

  PagedTable<NodeId, Reader> readers_;
  PagedTable<DocumentId, Document> documents_;
  /// No reader has seen a later change, which spares a host's write a cache miss for each.
  Tick latest_seen_{};
  bool short_ways_;
};

}  // namespace weft::detail
