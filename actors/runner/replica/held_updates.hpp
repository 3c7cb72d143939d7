#pragma once

#include "actors/runner/replica/document_table.hpp"
#include "actors/runner/replica/pending_commits.hpp"

#include <map>
#include <vector>

namespace weft::detail {

/// Keeps the store's updates from the replica while showing them would show half of something (H4).
///
/// For example, a pending transfer has read a balance, and an update says that another runtime has changed
/// it. The transfer's writes on top of that update would make a sum that never existed. So the update waits
/// for the transfer's verdict. That rejection then waits for the verdicts of the commits behind it, and the
/// replica takes them all in one step.
class HeldUpdates {
 public:
  HeldUpdates(DocumentTable& documents, const PendingCommits& pending)
      : documents_(documents), pending_(pending) {}

  /// Leaves in `updates` those that may show now: some of these, and perhaps some that were held.
  /// `history_lost` means that they may take back what any pending commit has followed from (S7).
  void sift(std::vector<Update>& updates, bool history_lost = false);

  /// Whether new events and edits would only put off the step in which a space's updates show.
  [[nodiscard]] bool closing() const { return closing_ != 0; }
  [[nodiscard]] bool closing(const Space& space) const {
    const auto found = closing() ? held_.find(space.id) : held_.end();
    return found != held_.end() && found->second.until != CommitId::none;
  }
  [[nodiscard]] bool holds(const Space& space) const { return held_.contains(space.id); }

 private:
  struct Held {
    std::vector<Update> updates;
    /// The latest commit that they decide.
    CommitId decided = CommitId::none;
    /// If set, they show once this commit and every event, edit and write has its verdict.
    CommitId until = CommitId::none;
    /// So many of them were there at the last look.
    std::size_t seen = 0;
  };

  bool may_show(const Space& space, Held& held, bool history_lost);
  /// Whether the updates change what an undecided commit relies on, other than a computation's.
  [[nodiscard]] bool beat_a_commit(const Space& space, const Held& held) const;

  DocumentTable& documents_;
  const PendingCommits& pending_;
  std::map<SpaceId, Held> held_;
  std::size_t closing_ = 0;
};

}  // namespace weft::detail
