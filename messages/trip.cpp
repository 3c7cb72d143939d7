#include "messages/trip.hpp"

#include <tuple>
#include <utility>

namespace weft::detail {
namespace {

template <class... Lists>
void clear_all(Lists&... lists) {
  (lists.clear(), ...);
}

constexpr std::tuple report_lists{
    &Report::added,      &Report::outputs,   &Report::late_surfaces, &Report::removed,    &Report::new_reads,
    &Report::watches,    &Report::inputs,    &Report::checked,       &Report::changes,    &Report::forced,
    &Report::to_recheck, &Report::sustained, &Report::queue_notes,   &Report::gate_notes, &Report::lane_mail,
    &Report::stalled,    &Report::view_notes};

}  // namespace

bool Report::uneventful() const {
  return !store_advanced &&
         std::apply([this](auto... list) { return ((this->*list).empty() && ...); }, report_lists);
}

void Report::swap(Report& other) noexcept {
  std::apply([&](auto... list) { ((this->*list).swap(other.*list), ...); }, report_lists);
  std::swap(visited, other.visited);
  std::swap(begins_pass, other.begins_pass);
  std::swap(turn, other.turn);
  std::swap(store_advanced, other.store_advanced);
}

void Report::clear() {
  std::apply([this](auto... list) { clear_all(this->*list...); }, report_lists);
  visited = 0;
  turn = ViewId::none;
  begins_pass = store_advanced = false;
}

void Findings::clear() { clear_all(invalid, late_edges, triggers, reached); }

void Plan::clear() {
  clear_all(suspects, liveness, gates, spent, episodes, non_settling, ended, reached, busy_views, roots);
  dispatch = Ticket::none;
  background = begins_round = closing = more = parked = false;
}

}  // namespace weft::detail
