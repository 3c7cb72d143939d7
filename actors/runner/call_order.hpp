#pragma once

#include "actors/runner/replica/held_updates.hpp"
#include "actors/runner/requests/event_intake.hpp"

#include <cstdint>

namespace weft::detail {

/// Says whether a host's write or edit may take effect yet (H3). It must not pass the events that the host
/// sent before it, so that `send(submit); set(text, "")` submits the text. Nor may it pass the losers of a
/// conflict.
class CallOrder {
 public:
  enum class Turn : std::uint8_t { now, after_a_pass, after_the_store };

  CallOrder(const Journal& journal, const HeldUpdates& held_updates, RequestTable& requests,
            EventIntake& intake)
      : journal_(journal),
        held_updates_(held_updates),
        requests_(requests),
        redo_order_(requests.redo_order()),
        intake_(intake) {}

  /// Whether losers are being redone, which no call may see half done (H4).
  [[nodiscard]] bool redoing() const { return !redo_order_.empty() && !redo_order_.stuck; }
  /// `space` is null for a write to an `@local` document.
  Turn of_write(const Space* space);
  Turn of_edit(Ticket ticket);

  /// No lane had an event to offer, and none has heard anything since.
  bool lanes_at_rest = false;

 private:
  /// `ticket` is none for a call that is no request, and so is later than all that are.
  Turn after_events(Ticket ticket);

  const Journal& journal_;
  const HeldUpdates& held_updates_;
  const RequestTable& requests_;
  const RedoOrder& redo_order_;
  EventIntake& intake_;
};

}  // namespace weft::detail
