#pragma once

#include "actors/persistence/events/event_pages.hpp"
#include "messages/event_messages.hpp"

#include <boost/container/flat_set.hpp>
#include <boost/unordered/unordered_flat_map.hpp>
#include <boost/unordered/unordered_flat_set.hpp>

#include <map>
#include <optional>
#include <set>
#include <string>

namespace weft::detail {

/// A stream whose handler is in this runtime: which of its stored events the runner has, and how far the
/// store has been searched for others (Q2, Q5).
class FollowedStream {
 public:
  FollowedStream(StreamOrder order, const std::string& user)
      : order_(std::move(order)), stored_name_(order_.stream.for_user(user)) {}

  [[nodiscard]] const DocumentName& name() const { return order_.stream; }
  [[nodiscard]] Opening opening() const { return order_.opening; }

  // The events that the runner has.

  /// The runner has kept an event that it sent, and the store has now given that a place.
  void note_kept(Ticket ticket, Place place);
  /// None, if the event is one that the runner sent and the store does not have.
  [[nodiscard]] Place place_of(const Delivery& delivery) const;
  /// The event no longer waits. Returns whether that makes enough room to fetch more.
  bool release(const Delivery& delivery);

  // Their order. For example, events 1 and 2 are both in flight and 1 conflicts: 2 must then conflict too.

  void note_retry(const Delivery& delivery);
  void note_outcome(const Delivery& delivery);
  [[nodiscard]] bool behind_a_retry(const Delivery& delivery) const;

  // The events that it does not have.

  /// A delayed event has been stored.
  void expect(StoreTime due) { next_due_ = std::min(next_due_, due); }
  /// Adds to `news` the events that the runner may take now. `last_place` is that of the stream's space. If
  /// the store throws, `news` has those found so far, and the next call goes on from there.
  void search(Store& store, StoreTime now, Place last_place, StreamNews& news);
  /// Has the next search look at every event again.
  void rewind();
  /// Puts the next search off, since the store has failed.
  void pause(StoreTime now);
  /// When a search may find something though nothing more is stored.
  [[nodiscard]] StoreTime alarm() const;

 private:
  static constexpr StoreTime earliest_delay = due_at_once + StoreTime::duration(1);

  EventRow* next_waiting(EventPages& pages, StoreTime now, SessionId self);
  EventRow* next_due(EventPages& pages, StoreTime now);
  /// Whether the event is left to its sender for now, or waits behind one that is.
  bool passes_over(const EventRow& row, StoreTime now, SessionId self);
  [[nodiscard]] bool half_empty() const { return taken_.size() <= order_.room / 2; }

  StreamOrder order_;
  DocumentName stored_name_;

  boost::unordered_flat_set<Place> taken_;
  boost::unordered_flat_map<Ticket, Place> kept_;
  /// For each lane, the turns that have been rejected and have no outcome yet.
  std::map<std::string, std::set<Turn>, std::less<>> retries_;

  /// The events up to here were waiting when the handler was registered. Nothing, before the first search.
  std::optional<Place> recovered_through_;
  /// Each event up to here that was not delayed is taken, gone or passed over.
  Place searched_through_ = Place::none;
  /// Each delayed event that is due before this is taken or gone.
  StoreTime next_due_ = earliest_delay;
  bool full_ = false;
  StoreTime paused_until_ = due_at_once;

  /// The senders whose events have been passed over, the first such event, and when to look at them again.
  boost::container::flat_set<SessionId> passed_senders_;
  Place first_passed_ = Place::none;
  StoreTime recheck_at_ = never_due;
};

}  // namespace weft::detail
