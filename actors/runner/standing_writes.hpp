#pragma once

// A write that came later stands over one that a transition's edit made without reading (X3, X4).

#include "actors/runner/drafts.hpp"
#include "actors/runner/node.hpp"
#include "actors/runner/path_set.hpp"

#include <optional>
#include <span>

namespace weft::detail {

/// Adds to `standing` those of `places`, and of the `written` ones within them, that none of the reads took
/// in.
void add_unread(const PathSet& places, const PathSet& written, std::span<const Read> reads,
                PathSet& standing);

/// Adds the writes to `drafts`, in a way that leaves the standing places as the mainline shows them. Returns
/// why one of them does not apply, if one does not.
std::optional<Error> write_around(const PathSet& standing, std::span<const DocumentWrite> writes,
                                  Drafts& drafts);

}  // namespace weft::detail
