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
    stub,    ///< Gives what its original gives. Nothing in the view can affect it.
    mirror,  ///< Has its original's reads, pointed at the view's documents. It has not had to run.
    own,     ///< Has begun a run in the view, or was made there.
  };

  Shadow(View& in, Node* of, Stage at = Stage::stub);

  View* view;
  /// The node of the mainline that the shadow stands for. Null for a node that was made in the view.
  Node* original;
  Stage stage;
  /// What the shadow's latest run wrote besides its output, and what `take_outgoing` took from that run. Both
  /// are committed when the view is published.
  std::vector<DocumentWrite> writes;
  std::unique_ptr<RunResult> kept;

  [[nodiscard]] bool made() const { return original == nullptr && stage == Stage::own; }
};

// Both give null for a node that is in no view.
inline Shadow* shadow_of(const Node& node) {
  return node.in_view() ? static_cast<Shadow*>(node.details->membership.get()) : nullptr;
}
inline View* view_of(const Node& node) {
  return shadow_of(node) != nullptr ? shadow_of(node)->view : nullptr;
}

/// Takes a run's untracked reads, sends, `after_commit` actions and label. Returns null if it has none.
std::unique_ptr<RunResult> take_outgoing(RunResult& result);

}  // namespace weft::detail
