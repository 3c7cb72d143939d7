#pragma once

#include "actors/persistence/events/event_feed.hpp"
#include "actors/persistence/job.hpp"
#include "actors/persistence/space_copies.hpp"
#include "actors/persistence/store.hpp"

#include <boost/unordered/unordered_flat_map.hpp>

#include <map>
#include <optional>
#include <span>
#include <vector>

namespace weft::detail {

/// What one group of commits does to the stored events, as its commits are judged one by one. An event that
/// is sent and handled in the same group, as most follow-ups are, never reaches the store.
class EventChanges {
 public:
  EventChanges(Store& store, const SpaceCopies& copies, EventFeed& feed)
      : store_(store), copies_(copies), feed_(feed) {}

  /// Asks the store, all at once, about the events that these commits name.
  void fetch(std::span<const Slice> commits);
  /// Whether the store had the event, and no longer did when the group began.
  [[nodiscard]] bool gone_already(SpaceId space, const Delivery& delivery);
  [[nodiscard]] bool waiting(SpaceId space, const Delivery& delivery);
  [[nodiscard]] bool behind_a_retry(const Delivery& delivery) const;

  /// Takes in an accepted commit. Returns how many events its amendments picked.
  std::size_t accept(const Commit& commit);
  void reject(const Delivery& delivery, Rejection::Reason reason);

  void write(Group& group) const;
  /// The group has landed.
  void conclude();
  void clear();

 private:
  /// An event that the store had, or that the group adds.
  struct Entry {
    SpaceId space;
    Place place;
    /// Nothing, if the event is gone.
    std::optional<EventStanding> standing;
    bool changed = false;
    /// Set if the group adds it. Its standing is the one above.
    std::optional<EventRow> added{};
    Ticket ticket = Ticket::none;
    Opening opening = Opening::none;
  };
  struct Places {
    Place before;
    Place last;
  };

  Entry* find(SpaceId space, Place place);
  Entry* find(SpaceId space, const Delivery& delivery);
  Entry& add(SpaceId space, EventRow row);
  void send(const SentEvent& event);
  void finish(SpaceId space, const Delivery& delivery);
  void count(SpaceId space, const CrashNote& note);
  std::size_t amend(SpaceId space, const Amendment& amendment);
  std::size_t amend_stream(SpaceId space, const DocumentName& stream, const Amendment& amendment);
  StoreTime now();

  Store& store_;
  const SpaceCopies& copies_;
  EventFeed& feed_;
  /// The last place that this session gave out, in any space.
  Place last_place_ = Place::none;

  std::optional<StoreTime> now_;
  std::vector<Entry> entries_;
  /// Positions in `entries_`.
  boost::unordered_flat_map<std::pair<SpaceId, Place>, std::size_t> by_place_;
  boost::unordered_flat_map<Ticket, std::size_t> by_ticket_;
  std::map<SpaceId, Places> places_;
  /// The deliveries whose events the runner will no longer have.
  std::vector<const Delivery*> finished_;
  bool any_set_aside_ = false;
};

}  // namespace weft::detail
