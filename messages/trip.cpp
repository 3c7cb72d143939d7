#include "messages/trip.hpp"

namespace weft::detail {
namespace {

template <class... Lists>
void clear_all(Lists&... lists) {
  (lists.clear(), ...);
}

}  // namespace

bool Report::uneventful() const {
  return added.empty() && removed.empty() && new_reads.empty() && checked.empty() && changes.empty() &&
         forced.empty() && gate_notes.empty() && lane_mail.empty() && !store_advanced;
}

void Report::clear() {
  clear_all(added, outputs, late_surfaces, removed, new_reads, watches, inputs, checked, changes, forced,
            gate_notes, lane_mail, stalled);
  visited = 0;
  begins_pass = store_advanced = false;
}

void Findings::clear() { clear_all(invalid, late_edges, triggers); }

void Plan::clear() {
  clear_all(suspects, liveness, gates, spent, episodes, non_settling, ended, roots);
  dispatch = Ticket::none;
  begins_round = closing = more = parked = false;
}

}  // namespace weft::detail
