#pragma once

#include "actors/runner/nodes/node_table.hpp"
#include "actors/runner/replica/held_updates.hpp"
#include "actors/runner/replica/settings.hpp"
#include "actors/runner/requests/request_table.hpp"

namespace weft::detail {

/// Releases the spaces that nothing has needed for a while. They load again on use.
///
/// It looks once a minute, and whenever 512 more spaces have been loaded. A space goes if nothing has named
/// it since the last look, and no node, request, handler or pending commit refers to it. `main` stays.
class IdleSpaces {
 public:
  struct Parts {
    const RunnerSettings& settings;
    const Clock& clock;
    Journal& journal;
    DocumentTable& documents;
    const PendingCommits& pending;
    const HeldUpdates& held_updates;
    const NodeTable& nodes;
    const Streams& streams;
    const RequestTable& requests;
  };

  explicit IdleSpaces(const Parts& parts) : parts_(parts) {}

  /// Whether it is time to look.
  [[nodiscard]] bool due() const { return parts_.documents.space_count() > 1 && due_among_several(); }
  /// Puts the releases in the journal's request, which must be empty. No body may be running.
  void release();

 private:
  [[nodiscard]] bool due_among_several() const;
  /// Sets `Space::used` for each space that something refers to.
  void mark_needed();

  Parts parts_;
  Time last_look_ = parts_.clock.now();
  Time last_look_at_large_ = last_look_;
  std::uint64_t loads_at_last_look_ = 0;
};

}  // namespace weft::detail
