#pragma once

#include "actors/runner/commit/run_result.hpp"
#include "actors/runner/nodes/node.hpp"

#include <memory>
#include <vector>

namespace weft::detail {

struct View;

/// What a node in a view is to the mainline. For example, a transition sets `tab`. The computation `page`
/// reads that, so it gets a mirror, which runs in the view and is then the view's own. `page` also reads
/// `theme`, which the transition cannot affect, so `theme` gets a stub.
struct Shadow final : Branch::Membership {
  enum class Stage : std::uint8_t {
    stub,    ///< It gives what its original gives, and nothing in the view can affect it.
    mirror,  ///< It has its original's reads, of the view's documents, and has not had to run.
    own,     ///< It has begun a run in the view, or was made there.
  };

  Shadow(View& in, Node* of, Stage at = Stage::stub);

  View* view;
  /// The node of the mainline that it stands for. Null for a node that was made in the view.
  Node* original;
  Stage stage;
  /// What its latest run in the view wrote besides its output, and the rest of what that gave out, if
  /// anything. They are committed when the view is published.
  std::vector<DocumentWrite> writes;
  std::unique_ptr<RunResult> kept;

  [[nodiscard]] bool made() const { return original == nullptr && stage == Stage::own; }
};

// Each is null for a node of the mainline. Every branch that there is so far is a view.
inline Shadow* shadow_of(const Node& node) {
  return node.details ? static_cast<Shadow*>(node.details->membership.get()) : nullptr;
}
inline View* view_of(const Node& node) {
  return shadow_of(node) != nullptr ? shadow_of(node)->view : nullptr;
}

/// Takes from a run all but its value and its writes. Null, if that is nothing.
std::unique_ptr<RunResult> take_outgoing(RunResult& result);

}  // namespace weft::detail
