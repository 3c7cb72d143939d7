#pragma once

#include "actors/persistence/event_changes.hpp"
#include "actors/persistence/job.hpp"
#include "actors/persistence/mirrors.hpp"
#include "actors/persistence/store.hpp"

#include <functional>
#include <map>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <utility>
#include <vector>

namespace weft::detail {

/// Sees a commit that is about to be written. It has landed only if the store's `commit` then succeeds.
using CommitObserver = std::function<void(const Batch&, const Commit&, const Mirrors&)>;

/// Gives commits their verdicts (S2, E4, E6), one group at a time, while the store's locks are held and the
/// mirrors are up to date. It applies those that it accepts to the mirrors, and puts the verdicts in their
/// updates.
class Arbiter {
 public:
  /// With `undoable`, each group keeps what `undo` needs.
  Arbiter(Store& store, Mirrors& mirrors, EventFeed& feed, bool undoable, CommitObserver observer)
      : store_(store),
        mirrors_(mirrors),
        undoable_(undoable),
        observer_(std::move(observer)),
        events_(store, mirrors, feed) {}

  void obey(const RejectOrder& order) { orders_[order.node] = order; }

  /// Returns what the store must write.
  const Group& judge(std::span<const Slice> commits);
  [[nodiscard]] const Group& group() const { return group_; }
  /// The group has landed.
  void conclude();
  /// It has not, and its verdicts are void.
  void undo();
  /// Refuses every one of these commits.
  void refuse(std::span<const Slice> commits, const Error& why);

 private:
  void fetch_receipts(std::span<const Slice> commits);
  /// Accepts a commit that nothing can stand in the way of. Returns false, doing nothing, for any other.
  inline bool accept_at_once(const Batch& batch, const Commit& commit);
  std::optional<Rejection> obstacle(const Batch& batch, const Commit& commit);
  std::optional<Rejection> event_obstacle(const Commit& commit);
  std::optional<Rejection> ordered_rejection(const Commit& commit);
  std::optional<Error> try_writes(std::span<const Commit::Write> writes);
  void accept(const Batch& batch, const Commit& commit);
  inline void save(Mirror::Document& document);
  void record_extras(const Commit& commit);
  void reject(const Batch& batch, const Commit& commit, Rejection rejection);
  LogEntry& entry_of(Mirror& space);
  void clear();

  Store& store_;
  Mirrors& mirrors_;
  bool undoable_;
  CommitObserver observer_;
  std::map<std::string, RejectOrder> orders_;
  /// Rejected commits that events still in the runtime may name as their origin.
  std::map<SpaceId, std::set<CommitId>> failed_origins_;

  // The group being judged.
  Group group_;
  bool logs_ = true;
  std::vector<Mirror*> written_spaces_;
  std::vector<LoggedOperation> spare_operations_;
  std::map<EventId, Receipt> receipts_;
  EventChanges events_;
  /// Once the group has landed, no commit of these spaces will name an earlier origin.
  std::vector<SpaceCommit> forgettable_origins_;
  /// Null for one that is erased.
  boost::unordered_flat_map<DocumentName, const Observation*, DocumentName::Hash> observations_;

  // What `undo` puts back.
  struct Saved {
    Mirror::Document* document;
    Contents contents;
    CommitId last_accepted;
  };
  std::vector<Saved> saved_;
  std::map<std::string, RejectOrder> saved_orders_;
  std::vector<SpaceCommit> new_failed_origins_;
};

}  // namespace weft::detail
