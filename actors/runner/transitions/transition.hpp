#pragma once

#include "actors/runner/replica/drafts.hpp"
#include "actors/runner/requests/request.hpp"
#include "actors/runner/transitions/background_attempt.hpp"
#include "actors/runner/transitions/path_set.hpp"
#include "actors/runner/transitions/standing_writes.hpp"
#include "actors/runner/transitions/view.hpp"
#include "messages/host/calls.hpp"

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

namespace weft::detail {

/// One background edit, from its start until it is published or dropped.
struct PendingTransition {
  enum class Progress : std::uint8_t {
    due,        ///< The edit must be attempted.
    stalled,    ///< The attempt waits for the store.
    blocked,    ///< The attempt needs a task's first result.
    attempted,  ///< The attempt has ended, and its result is kept.
  };

  PendingTransition(StartTransition& call, std::uint64_t numbered, Time now);

  std::uint64_t number;
  Address name;
  int priority;
  Time deadline;
  Ref<Registration> registration;
  /// A `Result<TransitionOutcome>`.
  Ref<Completion> done;

  Request edit;
  Progress progress = Progress::due;
  /// A stand-in that holds the last attempt's reads. Its `must_run` is set once one of them differs.
  Node* demand = nullptr;
  /// Where the edit wrote, and where urgent work has since written over those places.
  PathSet written;
  Overwrites overwritten;
  /// The edit's writes, less those that urgent writes have won over, and the error if one cannot be applied.
  std::vector<DocumentWrite> writes;
  std::optional<Error> refusal;

  [[nodiscard]] BackgroundAttempt& attempt() const { return static_cast<BackgroundAttempt&>(*edit.hooks); }
  [[nodiscard]] bool due() const {
    return progress == Progress::due ||
           (progress != Progress::stalled && demand != nullptr && demand->must_run);
  }
  /// Whether the edit read any of these places.
  [[nodiscard]] bool read_from(const PathSet& places) const;
  /// Notes that urgent work is erasing this element of an array, which counts as a write to each later
  /// element.
  void note_moved(Document& document, const Path& erased, SpaceCommit commit);
  /// Whether one of the edit's writes is left out in favour of an urgent write that the store may yet reject.
  [[nodiscard]] bool gives_way_to_pending_commit() const;
  /// Works out `writes`, on top of the writes already in `drafts`, and adds them to `drafts`. An urgent write
  /// wins over one that the edit made without reading (X3).
  void settle_writes(Drafts& drafts);
};

/// The transitions that write to the same places, and so share a view and are published together (X4).
struct Cohort {
  /// In order of starting.
  std::vector<std::unique_ptr<PendingTransition>> members;
  View* view = nullptr;
  /// The members' writes have changed since they were last applied to the view.
  bool writes_changed = false;

  /// Moves to the front the members whose writes overlap the first member's, directly or through other
  /// members. Returns how many those are, counting the first.
  std::ptrdiff_t gather_tied();
  /// Call this after the members have changed. It sorts them, and marks the view's writes as out of date.
  void regroup();
  /// The priority and the start number of the best member. Lower is better (X5).
  [[nodiscard]] std::pair<int, std::uint64_t> rank() const;
  [[nodiscard]] Time deadline() const;
  /// The first member whose edit must be attempted, or null.
  [[nodiscard]] PendingTransition* first_due() const;
};

}  // namespace weft::detail
