#pragma once

#include "actors/persistence/job.hpp"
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
/// Every call is made inside the store's transaction, for one group of commits.
class Turns {
 public:
  explicit Turns(Store& store) : store_(store) {}

  /// Reads the queues. If the commits must wait, it joins a queue, and returns how long the wait is at most.
  std::optional<Duration> ask(std::span<SpaceCopy* const> locked, std::span<const Slice> commits);
  /// The commits have their verdicts, in the updates of the locked spaces. Joins or leaves the queues.
  void note_verdicts(std::span<const Slice> commits);
  /// Adds the queues that have changed.
  void write(Group& group) const;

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
  };
  /// This session's standing in a space, from when it joins the queue until a turn has served it.
  struct Standing {
    Duration length;
    /// A retry is on its way.
    bool owed = false;
  };

  Queue read(SpaceCopy& space);
  [[nodiscard]] bool holds(const Queue& queue) const;
  void join(Queue& queue);
  void pass_on(Queue& queue);

  Store& store_;
  std::vector<Queue> queues_;
  std::map<SpaceId, Standing> standings_;
};

}  // namespace weft::detail
