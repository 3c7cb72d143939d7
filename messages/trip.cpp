#include "messages/trip.hpp"

#include <algorithm>
#include <tuple>
#include <utility>

namespace weft::detail {
namespace {

template <class... Lists>
void clear_all(Lists&... lists) {
  (lists.clear(), ...);
}

/// All but `checked`.
constexpr std::tuple report_lists{
    &Report::added,      &Report::outputs,     &Report::late_surfaces, &Report::removed,
    &Report::new_reads,  &Report::read_places, &Report::inputs,        &Report::changes,
    &Report::forced,     &Report::to_recheck,  &Report::sustained,     &Report::queue_notes,
    &Report::gate_notes, &Report::lane_mail,   &Report::stalled,       &Report::view_notes};

}  // namespace

bool Report::uneventful() const {
  return !store_advanced && !alarm && checked.size() == put_off &&
         std::apply([this](auto... list) { return ((this->*list).empty() && ...); }, report_lists);
}

bool Report::put_off_checks() {
  const auto plain = [](const Checked& check) { return !check.held() && !check.in_cycle; };
  const std::size_t before = std::exchange(put_off, checked.size());
  if (uneventful() && std::ranges::all_of(checked, plain)) return true;
  put_off = before;
  return false;
}

void Report::swap(Report& other) noexcept {
  std::apply([&](auto... list) { ((this->*list).swap(other.*list), ...); }, report_lists);
  std::swap(alarm, other.alarm);
  std::swap(visited, other.visited);
  checked.swap(other.checked);
  std::swap(put_off, other.put_off);
  std::swap(begins_pass, other.begins_pass);
  std::swap(turn, other.turn);
  std::swap(redo_lane, other.redo_lane);
  std::swap(store_advanced, other.store_advanced);
}

void Report::clear() {
  std::apply([this](auto... list) { clear_all(this->*list...); }, report_lists);
  checked.clear();
  // Nodes are registered in bursts, whose room would otherwise be kept for good.
  constexpr std::size_t most_kept = 4096;
  if (added.capacity() > most_kept) added = decltype(added)();
  alarm.reset();
  visited = put_off = 0;
  turn = ViewId::none;
  redo_lane = {};
  begins_pass = store_advanced = false;
}

void Findings::clear() { clear_all(invalid, late_edges, triggers, reached); }

void Plan::clear() {
  clear_all(suspects, liveness, gates, spent, episodes, non_settling, ended, reached, busy_views, roots);
  dispatch = Ticket::none;
  last = background = begins_round = closing = more = parked = false;
}

}  // namespace weft::detail
