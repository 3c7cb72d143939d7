#pragma once

#include "actors/persistence/store.hpp"

#include <boost/unordered/unordered_flat_map.hpp>

#include <algorithm>
#include <map>
#include <optional>
#include <vector>

namespace weft::detail {

/// The stored events of one space of a memory store. The calls are those of `Store`.
class MemoryEvents {
 public:
  MemoryEvents() = default;
  MemoryEvents(const MemoryEvents& other);
  MemoryEvents& operator=(const MemoryEvents&) = delete;
  ~MemoryEvents() = default;

  [[nodiscard]] Place last_place() const { return last_place_; }
  [[nodiscard]] std::vector<Arrivals> arrivals(Place after) const;
  [[nodiscard]] std::vector<EventRow> events(const EventRange& range) const;
  [[nodiscard]] std::optional<EventStanding> standing(Place place) const;
  [[nodiscard]] std::size_t count_not_set_aside() const;

  /// No place up to this one will be given out.
  void skip_to(Place place) { last_place_ = std::max(last_place_, place); }
  void add(const EventRow& row);
  /// With no standing, the event is removed.
  void change(Place place, const std::optional<EventStanding>& standing);

 private:
  using Queue = std::map<std::pair<StoreTime, Place>, const EventRow*>;

  Place last_place_ = Place::none;
  std::map<Place, EventRow> rows_;
  boost::unordered_flat_map<DocumentName, Queue, DocumentName::Hash> streams_;
};

}  // namespace weft::detail
