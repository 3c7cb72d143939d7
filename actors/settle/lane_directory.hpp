#pragma once

#include "messages/base/clock.hpp"
#include "messages/lane_messages.hpp"
#include "messages/trip.hpp"

#include <cstddef>
#include <deque>
#include <functional>
#include <map>
#include <set>
#include <string>
#include <utility>
#include <vector>

namespace weft::detail {

/// Which lanes there are, what each offers, and whose turn it is (E2).
class LaneDirectory {
 public:
  /// Adds a note to its lane's next query. A key that is new gets a lane.
  void route(const Report::LaneMail& mail);
  /// Queries the lanes whose retries are due, and retires those that have long been empty.
  void tick(Time now);
  void hear(const LaneAnswer& answer, const Clock& clock);

  /// Hands each waiting query to `send`, and each retired lane to `retire`.
  template <class Send, class Retire>
  void flush(const Send& send, const Retire& retire) {
    for (const LaneId lane : retired_) retire(lane);
    retired_.clear();
    for (const LaneId lane : asked_) {
      lanes_[number(lane)].asked = false;
      send(lane, std::exchange(lanes_[number(lane)].query, {}));
    }
    answered_.insert(answered_.end(), asked_.begin(), asked_.end());
    asked_.clear();
  }
  /// Gives turns to the lanes that now offer something, in the order in which they were asked.
  void collect_offers();

  /// The offer of the lane whose turn it is, or none.
  Ticket take_offer();
  /// The offer of that lane, out of turn, or none.
  Ticket take_offer(std::string_view key);
  [[nodiscard]] bool any_waiting() const { return waiting_ != 0; }
  /// When `tick` next has something to do.
  [[nodiscard]] Time due() const;
  void check_invariants() const;

 private:
  struct Lane {
    std::string key;
    LaneQuery query;
    Ticket offer = Ticket::none;
    Time retry_due = never;
    bool asked = false;
    bool has_turn = false;
    bool waiting = false;
    bool empty = true;
    /// It has been asked something since the last sweep.
    bool used = true;
  };

  void ask(LaneId id);
  void sweep();

  std::vector<Lane> lanes_;
  std::vector<LaneId> free_;
  std::map<std::string, LaneId, std::less<>> by_key_;
  std::vector<LaneId> asked_;
  std::vector<LaneId> answered_;
  std::vector<LaneId> retired_;
  std::deque<LaneId> turns_;
  std::set<std::pair<Time, LaneId>> retries_;
  std::size_t waiting_ = 0;
  Time next_sweep_ = never;
};

}  // namespace weft::detail
