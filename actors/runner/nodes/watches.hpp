#pragma once

#include "actors/runner/nodes/marks.hpp"
#include "actors/runner/nodes/node_table.hpp"
#include "actors/runner/replica/hooks.hpp"

#include <vector>

namespace weft::detail {

/// Starts a watch when its address gains a live reader, and stops it when the last live reader goes.
///
/// A watch is a node with no body that declares the address as its envelope. Readers of the address therefore
/// demand the watch, which is live exactly while one of them is.
class Watches {
 public:
  Watches(NodeTable& nodes, Marks& marks, const Hooks& hooks) : nodes_(nodes), marks_(marks), hooks_(hooks) {}

  /// Called when a read reaches the watch. A tracked read by a pull, an edit or a handler (`by_request`)
  /// starts the watch at once. The next plan stops it again unless it is live.
  void reached(Node& watch, bool by_request);
  void follow(const Plan& plan);
  /// Whether another plan is needed, to decide if the watches that were reached stay started.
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
