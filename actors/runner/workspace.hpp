#pragma once

#include "actors/runner/document_table.hpp"
#include "actors/runner/hooks.hpp"
#include "actors/runner/journal.hpp"
#include "actors/runner/node_table.hpp"
#include "actors/runner/pending_commits.hpp"
#include "actors/runner/replica.hpp"
#include "messages/clock.hpp"

#include <weft/options.hpp>

#include <utility>

namespace weft::detail {

struct RunnerSettings {
  Options options;
  const Clock* clock = nullptr;
  SessionId session{};
  /// Commits carry their authors' names, for a simulation to pick them by.
  bool names_commits = false;
};

/// The state that the parts of the runner work on.
struct Workspace {
  explicit Workspace(RunnerSettings given) : settings(std::move(given)) {}

  RunnerSettings settings;
  const Clock& clock = *settings.clock;
  Hooks hooks{settings.options};
  Journal journal;
  DocumentTable documents;
  NodeTable nodes{documents, journal, hooks};
  PendingCommits pending;
  Replica replica{documents, pending, journal};

  /// Whether the replica has the update that a retry waits for. If so, forgets it.
  bool caught_up(std::optional<SpaceRevision>& wanted) {
    if (wanted && documents.space(wanted->space).revision >= wanted->revision) wanted.reset();
    return !wanted;
  }
  [[nodiscard]] bool at_pending_limit() const {
    return pending.size() >= settings.options.limits.pending_commits;
  }
};

}  // namespace weft::detail
