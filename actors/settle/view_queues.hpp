#pragma once

#include "actors/settle/graph.hpp"
#include "actors/settle/root_queue.hpp"
#include "messages/trip.hpp"

#include <boost/unordered/unordered_flat_map.hpp>

#include <map>

namespace weft::detail {

/// What settle keeps for each private version of the graph: its suspect roots, and which nodes of the
/// mainline lie downstream of its writes (X1).
class ViewQueues {
 public:
  [[nodiscard]] bool empty() const { return views_.empty(); }
  RootQueue& roots(ViewId view) { return views_[view].roots; }
  void end(ViewId view) { views_.erase(view); }

  /// Adds to the plan the nodes from `start` downstream that the view has not reached before. `mark(node)`
  /// gives a number that is unique to the node's registration, or 0 if the walk is to stop there.
  template <class Mark>
  void reach(Reached start, const Graph& graph, const Mark& mark, Plan& plan) {
    auto& reached = views_[start.view].reached;
    const auto visit = [&](NodeId node) {
      const std::uint64_t registered = mark(node);
      if (registered != 0 && std::exchange(reached[node], registered) != registered)
        plan.reached.push_back({start.view, node});
    };
    std::size_t position = plan.reached.size();
    for (visit(start.node); position < plan.reached.size(); ++position) {
      for (const Graph::Edge& reader : graph.readers(plan.reached[position].node)) visit(reader.node);
    }
  }

  /// Calls `visit(view, roots)` for each view, in order of id.
  template <class Visit>
  void for_each(const Visit& visit) const {
    for (const auto& [id, view] : views_) visit(id, view.roots);
  }

 private:
  struct View {
    RootQueue roots;
    boost::unordered_flat_map<NodeId, std::uint64_t> reached;
  };

  std::map<ViewId, View> views_;
};

}  // namespace weft::detail
