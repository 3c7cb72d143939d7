#pragma once

#include "messages/base/ids.hpp"

#include <boost/unordered/unordered_flat_map.hpp>

#include <algorithm>
#include <list>
#include <map>
#include <string>
#include <utility>
#include <vector>

namespace weft::detail {

/// Keeps the order of events that share a key, under `Options::lane_keys` (E2).
///
/// An event goes in the lane of its least key, and the lane keeps its own events in order. For each of its
/// other keys too, an event waits until the earlier events of *other* lanes with that key have ended. For
/// example, a transfer between `a` and `b` is in lane `a`, and waits for a deposit to `b` that was sent
/// before it.
class Overlaps {
 public:
  /// `keys` are sorted and distinct. Returns whether the event has to wait.
  bool add(Ticket ticket, const std::vector<std::string>& keys) {
    Event& event = events_[ticket];
    for (const std::string& key : keys) {
      const auto line = lines_.try_emplace(key).first;
      std::list<Batch>& batches = line->second;
      if (batches.empty() || batches.back().lane != keys.front()) batches.push_back({keys.front()});
      ++batches.back().size;
      event.places.emplace_back(line, std::prev(batches.end()));
      if (batches.size() == 1) continue;
      batches.back().waiting.push_back(ticket);
      ++event.waits;
    }
    return event.waits != 0;
  }

  /// The event has ended. Returns those that need wait no longer.
  std::vector<Ticket> remove(Ticket ticket) {
    std::vector<Ticket> freed;
    const auto found = events_.find(ticket);
    if (found == events_.end()) return freed;
    const auto places = std::move(found->second.places);
    events_.erase(found);
    for (const auto& [line, batch] : places) {
      if (--batch->size != 0) continue;
      line->second.erase(batch);
      if (line->second.empty()) {
        lines_.erase(line);
        continue;
      }
      for (const Ticket next : std::exchange(line->second.front().waiting, {})) {
        const auto waiting = events_.find(next);
        if (waiting != events_.end() && --waiting->second.waits == 0) freed.push_back(next);
      }
    }
    return freed;
  }

  [[nodiscard]] bool empty() const { return events_.empty(); }
  [[nodiscard]] bool holds_up(Ticket ticket) const {
    const auto found = events_.find(ticket);
    return found != events_.end() && found->second.waits != 0;
  }

 private:
  /// Events of one lane that follow each other on one key. Only the first batch of a key may go.
  struct Batch {
    std::string lane;
    std::size_t size = 0;
    std::vector<Ticket> waiting{};
  };
  using Lines = std::map<std::string, std::list<Batch>>;
  struct Event {
    std::vector<std::pair<Lines::iterator, std::list<Batch>::iterator>> places;
    /// On how many of its keys it is not in the first batch.
    std::size_t waits = 0;
  };

  Lines lines_;
  boost::unordered_flat_map<Ticket, Event> events_;
};

}  // namespace weft::detail
