#include "actors/settle/lane_directory.hpp"

#include "messages/base/invariant.hpp"

#include <algorithm>
#include <chrono>

namespace weft::detail {
namespace {

/// A lane is retired when it has been empty from one sweep to the next.
constexpr Duration sweep_period = std::chrono::seconds(30);

}  // namespace

void LaneDirectory::route(const Report::LaneMail& mail) {
  const std::string_view key = mail.lane.as_string();
  auto found = by_key_.find(key);
  if (found == by_key_.end()) {
    if (free_.empty()) free_.push_back(LaneId{static_cast<std::uint32_t>(lanes_.size())});
    found = by_key_.emplace(key, free_.back()).first;
    free_.pop_back();
    slot(lanes_, found->second).key = key;
  }
  lanes_[number(found->second)].query.notes.push_back(mail.note);
  ask(found->second);
}

void LaneDirectory::ask(LaneId id) {
  Lane& lane = lanes_[number(id)];
  lane.used = true;
  if (!std::exchange(lane.asked, true)) asked_.push_back(id);
}

void LaneDirectory::tick(Time now) {
  while (!retries_.empty() && retries_.begin()->first <= now) {
    ask(retries_.begin()->second);
    retries_.erase(retries_.begin());
  }
  if (now < next_sweep_) return;
  sweep();
  const bool any_empty =
      std::ranges::any_of(by_key_, [this](const auto& entry) { return lanes_[number(entry.second)].empty; });
  next_sweep_ = any_empty ? later(now, sweep_period) : never;
}

void LaneDirectory::sweep() {
  std::erase_if(by_key_, [this](const auto& entry) {
    Lane& lane = lanes_[number(entry.second)];
    if (std::exchange(lane.used, false) || !lane.empty || lane.has_turn) return false;
    lane = {};
    free_.push_back(entry.second);
    retired_.push_back(entry.second);
    return true;
  });
}

void LaneDirectory::hear(const LaneAnswer& answer, const Clock& clock) {
  Lane& lane = lanes_[number(answer.lane)];
  lane.offer = answer.offer;
  if (lane.waiting != answer.waiting) waiting_ = answer.waiting ? waiting_ + 1 : waiting_ - 1;
  lane.waiting = answer.waiting;
  lane.empty = !answer.waiting && !answer.in_flight;
  if (lane.empty && next_sweep_ == never) next_sweep_ = later(clock.now(), sweep_period);
  if (lane.retry_due != never) retries_.erase({lane.retry_due, answer.lane});
  lane.retry_due = answer.due;
  if (lane.retry_due != never) retries_.emplace(lane.retry_due, answer.lane);
}

void LaneDirectory::collect_offers() {
  for (const LaneId id : answered_) {
    Lane& lane = lanes_[number(id)];
    if (lane.offer != Ticket::none && !std::exchange(lane.has_turn, true)) turns_.push_back(id);
  }
  answered_.clear();
}

Ticket LaneDirectory::take_offer() {
  while (!turns_.empty()) {
    Lane& lane = lanes_[number(turns_.front())];
    turns_.pop_front();
    lane.has_turn = false;
    if (lane.offer != Ticket::none) return std::exchange(lane.offer, Ticket::none);
  }
  return Ticket::none;
}

Ticket LaneDirectory::take_offer(std::string_view key) {
  const auto found = by_key_.find(key);
  return found == by_key_.end() ? Ticket::none
                                : std::exchange(lanes_[number(found->second)].offer, Ticket::none);
}

Time LaneDirectory::due() const {
  return std::min(next_sweep_, retries_.empty() ? never : retries_.begin()->first);
}

void LaneDirectory::check_invariants() const {
  require(by_key_.size() + free_.size() == lanes_.size(), "every lane id is in use or free");
  require(static_cast<std::size_t>(std::ranges::count(lanes_, true, &Lane::waiting)) == waiting_,
          "the count of lanes with waiting events is right");
  require(static_cast<std::size_t>(std::ranges::count(lanes_, true, &Lane::has_turn)) == turns_.size(),
          "a lane has at most one turn");
}

}  // namespace weft::detail
