#pragma once

// A later write wins over one that a transition's edit made without reading (X3, X4). For example, a
// transition sets `title`, and the host sets `title` before the transition is published. The host's value
// stays, and `title` is called a *standing* place.

#include "actors/runner/nodes/node.hpp"
#include "actors/runner/replica/drafts.hpp"
#include "actors/runner/transitions/path_set.hpp"

#include <optional>
#include <span>
#include <vector>

namespace weft::detail {

/// Where urgent work has written over a transition. A write whose commit is rejected does not count (S3).
class Overwrites {
 public:
  /// Records an urgent write. If it has no commit, it cannot be rejected, and counts as certain at once.
  void add(Document& document, const Path& path, SpaceCommit commit);
  /// Applies the store's verdicts to the recorded writes. Returns whether any write was rejected.
  bool hear_verdicts(std::span<const Update> updates);

  [[nodiscard]] PathSet all() const;
  /// The places that only pending commits have written.
  [[nodiscard]] PathSet doubtful() const;

 private:
  struct Pending {
    Pin document;
    Path path;
    SpaceCommit commit;
  };

  PathSet certain_;
  std::vector<Pending> pending_;
};

PathSet places_of(std::span<const DocumentWrite> writes);

/// Adds to `standing` the places that `places` covers and that none of `reads` depends on. The candidates are
/// the members of `places` and of `written`.
void add_unread(const PathSet& places, const PathSet& written, std::span<const Read> reads,
                PathSet& standing);

/// Adds the writes to `drafts`, but leaves the `standing` places as the mainline shows them. If a write
/// cannot be applied, returns its error.
std::optional<Error> write_around(const PathSet& standing, std::span<const DocumentWrite> writes,
                                  Drafts& drafts);

}  // namespace weft::detail
