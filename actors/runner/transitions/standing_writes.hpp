#pragma once

// A write that came later stands over one that a transition's edit made without reading (X3, X4).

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
  /// With no commit, the write is certain.
  void add(Document& document, const Path& path, SpaceCommit commit);
  /// Returns whether any has been rejected.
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

/// Adds to `standing` those of `places`, and of the `written` ones within them, that none of the reads took
/// in.
void add_unread(const PathSet& places, const PathSet& written, std::span<const Read> reads,
                PathSet& standing);

/// Adds the writes to `drafts`, in a way that leaves the standing places as the mainline shows them. Returns
/// why one of them does not apply, if one does not.
std::optional<Error> write_around(const PathSet& standing, std::span<const DocumentWrite> writes,
                                  Drafts& drafts);

}  // namespace weft::detail
