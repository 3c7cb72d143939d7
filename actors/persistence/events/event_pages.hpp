#pragma once

#include "actors/persistence/store.hpp"

#include <weft/stored_event.hpp>

#include <algorithm>
#include <utility>
#include <vector>

namespace weft::detail {

/// Reads a range of stored events one at a time. Pages start small and grow, so a reader that stops early
/// has fetched little more than it used.
class EventPages {
 public:
  EventPages(Store& store, EventRange range) : store_(store), range_(std::move(range)) {
    range_.limit = first_page;
  }

  /// The next event, which the caller may move from before `pop`. Null at the end of the range.
  EventRow* peek() {
    if (position_ == page_.size() && !ended_) fetch();
    return position_ < page_.size() ? &page_[position_] : nullptr;
  }
  void pop() { ++position_; }

 private:
  static constexpr std::size_t first_page = 4;
  static constexpr std::size_t largest_page = 1024;

  void fetch() {
    page_ = store_.events(range_);
    position_ = 0;
    ended_ = page_.size() < range_.limit;
    if (ended_) return;
    range_.due = page_.back().standing.due;
    range_.after = page_.back().place;
    range_.limit = std::min(4 * range_.limit, largest_page);
  }

  Store& store_;
  EventRange range_;
  std::vector<EventRow> page_;
  std::size_t position_ = 0;
  bool ended_ = false;
};

/// The range that holds just the events which a host's choice picks.
inline EventRange range_of(const DocumentName& stream, const EventChoice& choice) {
  return {.stream = stream, .due = choice.id || choice.all ? due_at_once : never_due, .id = choice.id};
}

/// The first `limit` events that a choice picks, as a host sees them.
inline std::vector<StoredEvent> list_chosen(Store& store, StoreTime now, const DocumentName& stream,
                                            const EventChoice& choice, std::size_t limit) {
  std::vector<StoredEvent> events;
  for (EventPages pages(store, range_of(stream, choice)); events.size() < limit && pages.peek() != nullptr;
       pages.pop())
    events.push_back(describe(*pages.peek(), now));
  return events;
}

}  // namespace weft::detail
