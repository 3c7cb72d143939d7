#pragma once

#include "actors/runner/commit/committer.hpp"
#include "actors/runner/commit/request_committer.hpp"
#include "actors/runner/transitions/transition.hpp"
#include "actors/runner/transitions/views.hpp"

#include <vector>

namespace weft::detail {

/// Publishes a view: moves its work into the mainline, with no body running in between (X2).
///
/// Each private run is committed as if it had just finished, provided that its reads give the same in the
/// mainline. If they do not, its node is simply invalid there, so nothing stale can be published.
class Publisher {
 public:
  struct Parts {
    Journal& journal;
    NodeTable& nodes;
    Marks& marks;
    Tasks& tasks;
    Committer& committer;
    Disposal& disposal;
    RequestCommitter& request_committer;
    Shadows& shadows;
    Views& views;
  };

  explicit Publisher(const Parts& parts) : parts_(parts) {}

  /// Commits a transition's writes as an attempt at `edit`, under the node `edits`.
  void publish_edit(PendingTransition& transition, Node& edits, Request& edit);
  /// Has `edit` run again instead, before any effect does.
  void redo_edit(Request& edit, Space& space) { parts_.request_committer.redo(edit, space); }
  /// Commits the view's private runs. Afterwards the view can only be closed.
  void publish_work(View& view);

 private:
  /// The results of a private run, taken out of the shadow that made it.
  struct Run {
    NodeRef source;
    NodeRef target;
    std::vector<DocumentWrite> writes;
    std::unique_ptr<RunResult> kept;
    Value output;
    Ref<const Failure> failure;
  };

  [[nodiscard]] std::vector<Run> take_runs(View& view) const;
  /// Drops what a private child gave out, if the mainline has made the same child and run it in the same way.
  void drop_repeats(Run& run) const;
  void drop_replaced(const View& view);
  /// Returns the owners whose children could not be promoted.
  std::vector<NodeRef> promote_made(const View& view);
  void install(Run& run, Node& source, Node& target);
  void commit(Run& run, Node& target, bool finished);
  /// Points the reads at the mainline's documents. Returns whether they give the same there.
  bool move_to_mainline(std::vector<Read>& reads) const;
  [[nodiscard]] Document& base(const Document& document) const {
    return *parts_.views.overlays.of(document).base;
  }

  Parts parts_;
};

}  // namespace weft::detail
