#include "actors/persistence/stores/memory/memory_events.hpp"

#include <algorithm>

namespace weft::detail {

MemoryEvents::MemoryEvents(const MemoryEvents& other) {
  for (const auto& [place, row] : other.rows_) add(row);
  skip_to(other.last_place_);
}

std::vector<Arrivals> MemoryEvents::arrivals(Place after) const {
  std::vector<Arrivals> found;
  boost::unordered_flat_map<DocumentName, std::size_t, DocumentName::Hash> positions;
  for (auto next_row = rows_.upper_bound(after); next_row != rows_.end(); ++next_row) {
    const EventRow& row = next_row->second;
    const auto [position, added] = positions.try_emplace(row.stream, found.size());
    Arrivals& stream = added ? found.emplace_back(Arrivals{row.stream}) : found[position->second];
    stream.last = row.place;
    if (row.standing.due != due_at_once) stream.first_due = std::min(stream.first_due, row.standing.due);
  }
  return found;
}

std::vector<EventRow> MemoryEvents::events(const EventRange& range) const {
  std::vector<EventRow> found;
  const auto stream = streams_.find(range.stream);
  if (stream == streams_.end()) return found;
  const Queue& queue = stream->second;
  for (auto entry = queue.upper_bound({range.due, range.after});
       entry != queue.end() && entry->first.first <= range.last_due && found.size() < range.limit; ++entry) {
    if (!range.id || entry->second->id == range.id) found.push_back(*entry->second);
  }
  return found;
}

std::optional<EventStanding> MemoryEvents::standing(Place place) const {
  const auto found = rows_.find(place);
  return found == rows_.end() ? std::nullopt : std::optional(found->second.standing);
}

std::size_t MemoryEvents::count_not_set_aside() const {
  const auto waits = [](const auto& entry) { return !entry.second.standing.set_aside(); };
  return static_cast<std::size_t>(std::ranges::count_if(rows_, waits));
}

void MemoryEvents::add(const EventRow& row) {
  last_place_ = row.place;
  Queue& queue = streams_[row.stream];
  queue.emplace_hint(queue.end(), std::pair(row.standing.due, row.place),
                     &rows_.emplace_hint(rows_.end(), row.place, row)->second);
}

void MemoryEvents::change(Place place, const std::optional<EventStanding>& standing) {
  const auto found = rows_.find(place);
  if (found == rows_.end()) return;
  EventRow& row = found->second;
  const auto stream = streams_.find(row.stream);
  stream->second.erase({row.standing.due, place});
  if (standing) {
    row.standing = *standing;
    stream->second.emplace(std::pair(standing->due, place), &row);
    return;
  }
  if (stream->second.empty()) streams_.erase(stream);
  rows_.erase(found);
}

}  // namespace weft::detail
