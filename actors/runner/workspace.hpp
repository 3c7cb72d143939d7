#pragma once

#include "actors/runner/boundaries.hpp"
#include "actors/runner/document_table.hpp"
#include "actors/runner/hooks.hpp"
#include "actors/runner/journal.hpp"
#include "actors/runner/node_table.hpp"
#include "actors/runner/pending_commits.hpp"
#include "actors/runner/replica.hpp"
#include "actors/runner/streams.hpp"
#include "actors/runner/tasks.hpp"
#include "actors/runner/views.hpp"
#include "actors/runner/watches.hpp"
#include "messages/clock.hpp"
#include "messages/inbox.hpp"

#include <weft/options.hpp>

#include <utility>

namespace weft::detail {

struct RunnerSettings {
  Options options;
  std::shared_ptr<Inbox> inbox;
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
  Streams streams{documents, journal, settings.options};
  NodeTable nodes{documents, streams, journal, hooks, [this](Node& node) { forget(node); }, views};
  PendingCommits pending;
  Provenance provenance{hooks, clock};
  Replica replica{documents, pending, journal, provenance};
  Tasks tasks{nodes, replica, journal};
  Watches watches{nodes, journal, hooks};
  Boundaries boundaries{documents, nodes, replica, journal, hooks};
  Views views{documents, nodes, replica, journal};

  /// Registers a node under its scope if it names one, or else under `owner`, which may be null. Returns
  /// null, and cancels its handle, if that has been removed. `view` is that of the run which asks.
  template <class Add>
  Node* add(Add& call, Node* owner, View* view = nullptr) {
    const Holder& holder = call.holder;
    if (holder.scope) owner = nodes.find(holder.scope->node);
    if (view != nullptr && (owner != nullptr || !holder.scope)) owner = owner_in(*view, owner);
    if (owner != nullptr ? owner->removed : static_cast<bool>(holder.scope)) {
      if (holder.registration) holder.registration->cancel();
      return nullptr;
    }
    return &nodes.add(call, owner);
  }
  /// What stands for an owner, or for none, in a view. Null if the view has dropped it.
  Node* owner_in(View& view, Node* owner);
  void add(AddCleanup& call) const;
  /// Lets go of all that refers to a node which is being removed.
  void forget(Node& node);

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
