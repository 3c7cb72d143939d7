#pragma once

#include "actors/runner/nodes/marks.hpp"
#include "actors/runner/nodes/node_table.hpp"
#include "actors/runner/replica/hooks.hpp"

#include <vector>

namespace weft::detail {

/// Starts a watch when its address gains a live reader, and stops it when that loses the last.
///
/// A watch is a node with that address as its surface and no body, so its liveness is what it needs to know.
class Watches {
 public:
  Watches(NodeTable& nodes, Marks& marks, const Hooks& hooks) : nodes_(nodes), marks_(marks), hooks_(hooks) {}

  /// A read has reached it. A tracked read by a pull, an edit or a handler counts as live while that lasts.
  void reached(Node& watch, bool by_request);
  void follow(const Plan& plan);
  /// Whether it needs to see another plan.
  [[nodiscard]] bool unsettled() const { return !reached_.empty(); }

 private:
  void start(Node& watch);
  void stop(Node& watch);

  NodeTable& nodes_;
  Marks& marks_;
  const Hooks& hooks_;
  std::vector<NodeRef> reached_;
};

}  // namespace weft::detail
