#pragma once

#include "actors/runner/committer.hpp"
#include "actors/runner/refresher.hpp"
#include "actors/runner/transition.hpp"
#include "actors/runner/workspace.hpp"

#include <vector>

namespace weft::detail {

/// Makes the work of a view the mainline's, with no body running in between (X2).
///
/// Each private run is committed as if it had just finished, once its reads are seen to give the same in the
/// mainline. One whose reads do not is simply invalid there, so nothing stale can be published.
class Publisher {
 public:
  Publisher(Workspace& workspace, Committer& committer, Refresher& refresher)
      : workspace_(workspace), committer_(committer), refresher_(refresher) {}

  /// Commits a transition's writes as an attempt at `edit`, under `stand_in`.
  void publish_edit(PendingTransition& transition, Node& stand_in, Request& edit);
  /// The view is then fit only to be closed.
  void publish_work(View& view);

 private:
  /// What a private run left, apart from its node.
  struct Run {
    NodeRef source;
    NodeRef target;
    RunRecord record;
    Value output;
    Ref<const Failure> failure;
  };

  [[nodiscard]] std::vector<Run> take_runs(View& view) const;
  void drop_replaced(const View& view);
  /// Returns the owners whose children could not be promoted.
  std::vector<NodeRef> promote_made(const View& view);
  void install(Run& run, Node& source, Node& target);
  void commit(Run& run, Node& target, bool finished);
  /// Has the reads name the mainline's documents. Returns whether they give the same there.
  bool move_to_mainline(std::vector<Read>& reads) const;
  [[nodiscard]] Document& base(const Document& document) const {
    return *workspace_.views.overlays.of(document).base;
  }

  Workspace& workspace_;
  Committer& committer_;
  Refresher& refresher_;
};

}  // namespace weft::detail
