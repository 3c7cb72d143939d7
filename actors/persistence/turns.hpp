#pragma once

#include "actors/persistence/job.hpp"
#include "actors/persistence/outage.hpp"
#include "actors/persistence/space_copies.hpp"
#include "actors/persistence/store.hpp"

#include <map>
#include <optional>
#include <span>
#include <vector>

namespace weft::detail {

/// Sees that no event or edit starves because other runtimes keep winning (H5).
///
/// Each space has a queue of sessions in the store, which is nearly always empty. A session joins it when one
/// of its events or edits has lost three races. The first in the queue has the *turn*: others' commits to
/// that space wait, and their sessions join the queue. The turn ends when its holder's retries have been
/// judged, or when its time runs out, since the holder may have died. No lock is held meanwhile.
///
/// On a store that blocks, handing a turn over costs several trips. So a holder that had to retry keeps its
/// turn for a short *slice* of time, as long as it has more to commit, and then goes to the back of the
/// queue. Its commits wake nobody until then.
class Turns {
 public:
  explicit Turns(Store& store) : store_(store) {}

  // These are called in this order for one group of commits, all but the last inside the store's transaction.
  // A group with no commits gives up the turns that this session has no use for.

  /// Reads the queues. If the commits must wait, it joins a queue, and returns how long the wait is at most.
  std::optional<Duration> ask(std::span<SpaceCopy* const> locked, std::span<const Slice> commits);
  /// The commits have their verdicts, in the updates of the locked spaces. Joins or leaves the queues.
  void note_verdicts(std::span<const Slice> commits);
  /// Adds the queues that have changed.
  void write(Group& group) const;
  /// The transaction is over.
  void conclude();

  /// Takes in a queue that was read with no lock.
  void hear(SpaceCopy& space, const Value& record, StoreNews& news);
  /// Whether the commits that `ask` has told to wait may no longer have to.
  [[nodiscard]] bool may_go() const { return !awaited_; }
  /// Whether this session is in any queue, as far as it knows.
  [[nodiscard]] bool involved() const { return !standings_.empty(); }
  /// When `take_unused` will next have a space.
  [[nodiscard]] WallTime alarm() const;
  /// A space in which this session holds others up though it has nothing to commit, if there is one.
  std::optional<SpaceId> take_unused();
  /// From now on `take_unused` gives every space in whose queue the session stands, and its claims are taken
  /// out.
  void withdraw();
  void forget(SpaceId space);

 private:
  struct Claim {
    SessionId session;
    /// How long its turn is.
    Duration length;
  };
  struct Queue {
    SpaceCopy* space;
    std::vector<Claim> claims{};
    /// When the first claim's turn runs out.
    StoreTime ends{};
    bool changed = false;
    /// Another session has the turn now.
    bool passed = false;
    /// This session goes on with its slice.
    bool kept = false;
  };
  /// This session's standing in a space, from when it joins the queue until a turn has served it.
  struct Standing {
    Duration length;
    /// A retry is on its way.
    bool owed = false;
    /// Set once its retries have been judged.
    std::optional<StoreTime> slice_ends{};
  };
  /// The turn for whose end this session's commits wait.
  struct Awaited {
    SpaceId space;
    StoreTime ends;
  };

  static Queue decode(SpaceCopy& space, const Value& record);
  Queue read(SpaceCopy& space);
  [[nodiscard]] bool stands_in(const Queue& queue) const;
  [[nodiscard]] bool holds(const Queue& queue) const;
  void join(Queue& queue);
  void pass_on(Queue& queue);
  /// The session has no retry to come. `busy` says that the group has commits in that space.
  void note_served(Queue& queue, bool busy);

  Store& store_;
  std::vector<Queue> queues_;
  std::map<SpaceId, Standing> standings_;
  std::optional<Awaited> awaited_;
  /// When to give up each turn that no commit is waiting to use.
  std::map<SpaceId, WallTime> unused_from_;
  bool withdrawn_ = false;
};

}  // namespace weft::detail
