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
    due,        ///< Its edit must be attempted.
    stalled,    ///< The attempt waits for the store.
    blocked,    ///< The attempt needs a task's first result.
    attempted,  ///< The attempt has ended, and what it gave out is kept.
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
  /// Holds the reads of the last attempt. It `must_run` once one of them differs.
  Node* demand = nullptr;
  /// Where the edit wrote, and where urgent work has written since over that.
  PathSet written;
  Overwrites overwritten;
  /// The edit's writes as they now stand, and why they cannot all be applied.
  std::vector<DocumentWrite> writes;
  std::optional<Error> refusal;

  [[nodiscard]] BackgroundAttempt& attempt() const { return static_cast<BackgroundAttempt&>(*edit.hooks); }
  [[nodiscard]] bool due() const {
    return progress == Progress::due ||
           (progress != Progress::stalled && demand != nullptr && demand->must_run);
  }
  /// Whether its edit read anything there.
  [[nodiscard]] bool read_from(const PathSet& places) const;
  /// Urgent work is erasing that element of an array, and so writes over each later one.
  void note_moved(Document& document, const Path& erased, SpaceCommit commit);
  /// Whether it leaves out a write for the sake of an urgent one that the store may yet reject.
  [[nodiscard]] bool gives_way_to_pending_commit() const;
  /// Works out `writes`, on top of those in `drafts`, and adds them to it. An urgent write stands over one
  /// that the edit made without reading (X3).
  void settle_writes(Drafts& drafts);
};

/// The transitions that write to the same places, and so share a view and are published together (X4).
struct Cohort {
  /// In order of starting.
  std::vector<std::unique_ptr<PendingTransition>> members;
  View* view = nullptr;
  /// The view does not have its members' writes as they now stand.
  bool writes_changed = false;

  /// Moves to the front the members that shared places tie to the first, and returns how many those are.
  std::ptrdiff_t gather_tied();
  /// Takes in a change of its members, and puts them in order.
  void regroup();
  /// Lower is better (X5).
  [[nodiscard]] std::pair<int, std::uint64_t> rank() const;
  [[nodiscard]] Time deadline() const;
  /// The first member whose edit must be attempted, or null.
  [[nodiscard]] PendingTransition* first_due() const;
};

}  // namespace weft::detail
