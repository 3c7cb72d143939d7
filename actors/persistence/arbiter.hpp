#pragma once

#include "actors/persistence/events/event_changes.hpp"
#include "actors/persistence/job.hpp"
#include "actors/persistence/space_copies.hpp"
#include "actors/persistence/store.hpp"

#include <weft/short_ways.hpp>

#include <functional>
#include <map>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <utility>
#include <vector>

namespace weft::detail {

/// Sees a commit with a name that is about to be written. It has landed only if the store's `commit` then
/// succeeds.
using CommitObserver = std::function<void(const Batch&, const Commit&, const SpaceCopies&)>;

/// Gives commits their verdicts (S2, E4, E6), one group at a time, while the store's locks are held and the
/// copies are up to date. It applies those that it accepts to the copies, and puts the verdicts in their
/// updates.
class Arbiter {
 public:
  /// With `undoable`, each group keeps what `undo` needs.
  Arbiter(Store& store, SpaceCopies& copies, EventFeed& feed, bool undoable, ShortWays short_ways,
          CommitObserver observer)
      : store_(store),
        copies_(copies),
        undoable_(undoable),
        short_ways_(short_ways == ShortWays::all),
        observer_(std::move(observer)),
        events_(store, copies, feed) {}

  void obey(const RejectOrder& order) { orders_[order.node] = order; }

  void forget(SpaceId space) { failed_origins_.erase(space); }

  /// Gives their verdicts to the commits at the front that need no transaction, and takes them out. Those are
  /// results of computations that the copy has already, or that conflict with it. So runtimes that hold the
  /// same computations leave the store's lock to the one that writes their inputs. Returns the spaces that
  /// have new verdicts.
  std::vector<SpaceCopy*> judge_repeats(std::vector<Slice>& commits);
  /// Returns what the store must write.
  Group& judge(std::span<const Slice> commits);
  [[nodiscard]] const Group& group() const { return group_; }
  /// The group has landed.
  void conclude();
  /// It has not, and its verdicts are void.
  void undo(std::span<SpaceCopy* const> locked);
  /// Refuses every one of these commits.
  void refuse(std::span<const Slice> commits, const Error& why);

  void check_invariants() const;

 private:
  void fetch_receipts(std::span<const Slice> commits);
  /// Accepts a commit that nothing can stand in the way of. Returns false, doing nothing, for any other.
  inline bool accept_at_once(const Batch& batch, const Commit& commit);
  bool judge_repeat(const Batch& batch, const Commit& commit);
  std::optional<Rejection> obstacle(const Batch& batch, const Commit& commit);
  /// Rejects a commit that must not pass an earlier one which has conflicted (H3).
  std::optional<Rejection> taken_along(const Batch& batch, const Commit& commit);
  /// Rejects a commit whose reads no longer hold (H1), or a host's write that would miss its place (H7).
  std::optional<Rejection> broken_premise(const Batch& batch, const Commit& commit);
  std::optional<Rejection> event_obstacle(const Commit& commit);
  std::optional<Rejection> ordered_rejection(std::string_view author);
  /// A simulation's order to reject this author's next commit, or null.
  RejectOrder* order_for(std::string_view author);
  std::optional<Error> try_writes(std::span<const Commit::Write> writes);
  void accept(const Batch& batch, const Commit& commit);
  inline void save(SpaceCopy::Document& document);
  void record_extras(const Commit& commit);
  void reject(const Batch& batch, const Commit& commit, Rejection rejection);
  LogEntry& entry_of(SpaceCopy& space);
  void clear();

  Store& store_;
  SpaceCopies& copies_;
  bool undoable_;
  bool short_ways_;
  CommitObserver observer_;
  std::map<std::string, RejectOrder, std::less<>> orders_;
  /// Rejected commits that events still in the runtime may name as their origin.
  std::map<SpaceId, std::set<CommitId>> failed_origins_;

  // The group being judged.
  Group group_;
  bool logs_ = true;
  std::vector<SpaceCopy*> written_spaces_;
  std::vector<LoggedOperation> spare_operations_;
  /// What the commit in hand has replaced, if that was its only write.
  Contents replaced_;
  std::map<EventId, Receipt> receipts_;
  EventChanges events_;
  /// Once the group has landed, no commit of these spaces will name an earlier origin.
  std::vector<SpaceCommit> forgettable_origins_;
  /// Null for one that is erased.
  boost::unordered_flat_map<DocumentName, const Observation*, DocumentName::Hash> observations_;

  // What `undo` puts back.
  struct Saved {
    SpaceCopy::Document* document;
    Contents contents;
    CommitId last_accepted;
  };
  std::vector<Saved> saved_;
  std::map<std::string, RejectOrder, std::less<>> saved_orders_;
  std::vector<SpaceCommit> new_failed_origins_;
};

}  // namespace weft::detail
