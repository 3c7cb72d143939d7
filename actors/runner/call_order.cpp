#include "actors/runner/call_order.hpp"

namespace weft::detail {

CallOrder::Turn CallOrder::of_write(const Space* space) {
  const bool behind_losers = space != nullptr && (redo_order_.any_in(*space) ||
                                                  (held_updates_.closing(*space) && !journal_.store_away));
  return behind_losers ? Turn::after_the_store : after_events(Ticket::none);
}

CallOrder::Turn CallOrder::of_edit(Ticket ticket) {
  // Its space is not known until it has run.
  const bool behind_losers = !redo_order_.empty() || (held_updates_.closing() && !journal_.store_away);
  return behind_losers ? Turn::after_the_store : after_events(ticket);
}

CallOrder::Turn CallOrder::after_events(Ticket ticket) {
  if (!intake_.any_untried(ticket)) return Turn::now;
  if (!lanes_at_rest || !journal_.report.lane_mail.empty()) return Turn::after_a_pass;
  // The event counts as parked, unless it is only waiting for something that the store is about to say.
  const bool soon = journal_.unanswered != 0 || requests_.verdict_may_free_lanes() ||
                    intake_.any_newcomers() || held_updates_.closing() || !redo_order_.empty();
  return soon && !journal_.store_away && !journal_.loads_overdue ? Turn::after_the_store : Turn::now;
}

}  // namespace weft::detail
