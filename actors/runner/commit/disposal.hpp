#pragma once

#include "actors/runner/nodes/node_table.hpp"
#include "actors/runner/replica/replica.hpp"
#include "actors/runner/replica/settings.hpp"

#include <functional>

namespace weft::detail {

/// Removes the children that a run has not kept (R5), and erases what they leave behind (W6): the outputs and
/// the stored observations of the named computations among them, at any depth.
class Disposal {
 public:
  Disposal(const RunnerSettings& settings, PendingCommits& pending, Replica& replica, NodeTable& nodes)
      : settings_(settings), pending_(pending), replica_(replica), nodes_(nodes) {}

  enum class Fate : std::uint8_t {
    kept,
    dropped,
    replaced,  ///< A new child is about to take its name, so nothing is erased.
  };

  /// `space` is the one that the owner's run writes to, or null. Outputs in any other space stay.
  void drop_children(Node& owner, Space* space, const std::function<Fate(const Node&)>& fate_of);

 private:
  void erase(Node& owner, Space* space, const std::vector<Document*>& outputs);

  const RunnerSettings& settings_;
  PendingCommits& pending_;
  Replica& replica_;
  NodeTable& nodes_;
};

}  // namespace weft::detail
