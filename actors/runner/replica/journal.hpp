#pragma once

#include "actors/runner/replica/document.hpp"
#include "messages/commit_messages.hpp"
#include "messages/trip.hpp"

#include <cstddef>
#include <cstdint>

#include <algorithm>
#include <array>

namespace weft::detail {

/// What the runner has to tell its neighbours, and how far what they last told it still holds.
class Journal {
 public:
  /// For invalidation and settle.
  Report report;
  /// For persistence, apart from commits.
  StoreRequest request;

  /// Each change of the replica has a tick of its own.
  [[nodiscard]] Tick now() const { return tick_; }
  Tick advance() { return tick_ = next(tick_); }

  // Settle marks as suspect all that lies downstream of a change, so the runner can skip any other node. The
  // marks foresee what computations write within their surfaces, and nothing else. After any other change,
  // such as an effect's write, the runner ends its plan as soon as it can. Until then it trusts only the
  // nodes that it has checked since, which is slower and never stale. An epoch begins at each such change.

  void distrust_marks() { trusted_since_ = ++epoch_; }
  void trust_marks() { trusted_since_ = 0; }
  [[nodiscard]] bool marks_hold() const { return trusted_since_ == 0; }
  /// Whether the mark of a node that was last checked in this epoch can be believed.
  [[nodiscard]] bool trusts(std::uint64_t checked_in) const { return checked_in >= trusted_since_; }
  [[nodiscard]] std::uint64_t epoch() const { return epoch_; }
  std::uint64_t begin_epoch() { return ++epoch_; }

  /// Asks for a space, unless that has been done.
  void load(Space& space) {
    if (space.state != Space::State::untouched) return;
    space.state = Space::State::loading;
    request.loads.emplace_back(space.id, space.name);
    ++unanswered;
    ++loads_made;
  }
  /// The reasons for which the runner may want a pass at some time.
  enum class Alarm : std::uint8_t { events, refused_names, loads, count };
  /// Asks for a pass at that time, in place of the last time given for that reason. It may be `never`.
  void set_alarm(Alarm reason, Time time) {
    const Time before = std::ranges::min(alarms_);
    alarms_.at(number(reason)) = time;
    if (const Time earliest = std::ranges::min(alarms_); earliest != before) report.alarm = earliest;
  }

  /// Loads in all, and those that have no answer yet.
  std::uint64_t loads_made = 0;
  std::size_t unanswered = 0;
  /// Persistence has failed to reach the store, and is trying again.
  bool store_away = false;
  /// Calls have waited so long for a load that those which do not need it go ahead.
  bool loads_overdue = false;
  /// A host's call waits for the store, and later calls wait behind it.
  bool calls_wait_for_store = false;
  /// How often a gate has held a node.
  std::uint64_t gate_holds = 0;

 private:
  std::array<Time, static_cast<std::size_t>(Alarm::count)> alarms_{never, never, never};
  Tick tick_{1};
  std::uint64_t epoch_ = 1;
  std::uint64_t trusted_since_ = 0;
};

}  // namespace weft::detail
