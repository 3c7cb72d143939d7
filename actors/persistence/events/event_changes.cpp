#include "actors/persistence/events/event_changes.hpp"

#include "actors/persistence/events/event_pages.hpp"

#include <algorithm>
#include <utility>

namespace weft::detail {
namespace {

bool belongs_to_piece(const DocumentName& stream, const DocumentName& piece) {
  return stream.user() == piece.user() && stream.id().starts_with(piece.id() + '.') &&
         stream.id().find('#') != std::string::npos;
}

}  // namespace

void EventChanges::fetch(std::span<const Slice> commits) {
  std::map<SpaceId, std::vector<Place>> wanted;
  const auto want = [&](SpaceId space, Place place) {
    if (place == Place::none || !by_place_.try_emplace({space, place}, entries_.size()).second) return;
    entries_.push_back({space, place, {}});
    wanted[space].push_back(place);
  };
  for (const Slice& slice : commits) {
    for (const Commit& commit : slice.commits()) {
      if (!commit.extras) continue;
      for (const CrashNote& note : commit.extras->crash_notes) want(commit.space, note.place);
      const std::optional<Delivery>& delivery = commit.extras->delivery;
      if (const FollowedStream* stream = delivery ? feed_.find(delivery->stream) : nullptr)
        want(commit.space, stream->place_of(*delivery));
    }
  }
  for (const auto& [space, places] : wanted) {
    std::vector<std::optional<EventStanding>> found = store_.standings(copies_[space].name(), places);
    for (std::size_t i = 0; i < places.size(); ++i) find(space, places[i])->standing = std::move(found.at(i));
  }
}

EventChanges::Entry* EventChanges::find(SpaceId space, Place place) {
  const auto found = by_place_.find({space, place});
  return found == by_place_.end() ? nullptr : &entries_[found->second];
}

EventChanges::Entry* EventChanges::find(SpaceId space, const Delivery& delivery) {
  if (const auto sent = by_ticket_.find(delivery.ticket); sent != by_ticket_.end())
    return &entries_[sent->second];
  const FollowedStream* stream = feed_.find(delivery.stream);
  return stream != nullptr ? find(space, stream->place_of(delivery)) : nullptr;
}

bool EventChanges::gone_already(SpaceId space, const Delivery& delivery) {
  const Entry* entry = find(space, delivery);
  return entry != nullptr && !entry->standing && !entry->changed;
}

bool EventChanges::waiting(SpaceId space, const Delivery& delivery) {
  const Entry* entry = find(space, delivery);
  return entry != nullptr && entry->standing && !entry->standing->set_aside();
}

bool EventChanges::behind_a_retry(const Delivery& delivery) const {
  const FollowedStream* stream = feed_.find(delivery.stream);
  return stream != nullptr && stream->behind_a_retry(delivery);
}

std::size_t EventChanges::accept(const Commit& commit) {
  const CommitExtras& extras = *commit.extras;
  if (extras.delivery) finish(commit.space, *extras.delivery);
  for (const CrashNote& note : extras.crash_notes) count(commit.space, note);
  std::size_t picked = 0;
  for (const Amendment& amendment : extras.amendments) picked += amend(commit.space, amendment);
  for (const SentEvent& event : extras.sent) send(event);
  return picked;
}

void EventChanges::reject(const Delivery& delivery, Rejection::Reason reason) {
  FollowedStream* stream = feed_.find(delivery.stream);
  if (stream == nullptr) return;
  // A refused event still waits, and holds up later ones, until the runner's next commit sets it aside. If
  // they went ahead and the runtime then died, it would be handled after them.
  if (reason == Rejection::Reason::conflict || reason == Rejection::Reason::refused) {
    stream->note_retry(delivery);
    return;
  }
  stream->note_outcome(delivery);
  finished_.push_back(&delivery);
}

StoreTime EventChanges::now() { return now_ ? *now_ : now_.emplace(store_.now()); }

/// Places follow the clock, so that the events of different spaces can be put in their order of sending.
EventChanges::Entry& EventChanges::add(SpaceId space, EventRow row) {
  auto places = places_.find(space);
  if (places == places_.end()) {
    const Place before = store_.last_place(copies_[space].name());
    places = places_.emplace(space, Places{before, before}).first;
  }
  row.place = places->second.last = last_place_ =
      std::max(next(std::max(last_place_, places->second.last)), Place{now().time_since_epoch().count()});
  Entry& entry = entries_.emplace_back(Entry{space, row.place, row.standing});
  entry.added = std::move(row);
  return entry;
}

void EventChanges::send(const SentEvent& event) {
  EventRow row{event.id, event.stream.for_user(copies_.user()), event.payload, event.label};
  row.sender = store_.session();
  row.sent = now();
  row.reserved = event.ticket != Ticket::none;
  if (event.after > Duration::zero())
    row.standing.due = row.sent + std::chrono::ceil<StoreTime::duration>(event.after);
  Entry& entry = add(event.space, std::move(row));
  entry.ticket = event.ticket;
  entry.opening = event.opening;
  if (event.ticket != Ticket::none) by_ticket_.emplace(event.ticket, entries_.size() - 1);
}

void EventChanges::finish(SpaceId space, const Delivery& delivery) {
  Entry& entry = *find(space, delivery);
  entry.changed = true;
  if (delivery.failure) {
    entry.standing = {never_due, entry.standing->crashes, delivery.failure};
    any_set_aside_ = true;
  } else {
    entry.standing.reset();
  }
  feed_.find(delivery.stream)->note_outcome(delivery);
  finished_.push_back(&delivery);
}

void EventChanges::count(SpaceId space, const CrashNote& note) {
  Entry& entry = *find(space, note.place);
  if (!entry.standing) return;
  CrashCount& crashes = entry.standing->crashes;
  const CrashCount counted{std::max(crashes.recoveries, note.recoveries),
                           note.lone_attempts.value_or(crashes.lone_attempts)};
  entry.changed = std::exchange(crashes, counted) != counted || entry.changed;
}

std::size_t EventChanges::amend(SpaceId space, const Amendment& amendment) {
  const DocumentName name = amendment.stream.for_user(copies_.user());
  if (amendment.verb != Amendment::Verb::discard_for_piece) return amend_stream(space, name, amendment);
  std::vector<DocumentName> streams;
  for (const Arrivals& stored : store_.arrivals(name.space(), Place::none)) streams.push_back(stored.stream);
  for (const Entry& entry : entries_) {
    if (entry.added && entry.space == space &&
        std::ranges::find(streams, entry.added->stream) == streams.end())
      streams.push_back(entry.added->stream);
  }
  std::size_t picked = 0;
  for (const DocumentName& stream : streams) {
    if (belongs_to_piece(stream, name)) picked += amend_stream(space, stream, amendment);
  }
  return picked;
}

std::size_t EventChanges::amend_stream(SpaceId space, const DocumentName& stream,
                                       const Amendment& amendment) {
  const bool retry = amendment.verb == Amendment::Verb::retry;
  const EventChoice& choice = amendment.choice;
  const bool any_state = !retry && (choice.id || choice.all);
  std::size_t picked = 0;
  std::vector<EventRow> retried;
  const auto consider = [&](Entry& entry, const EventRow& row) {
    if (!entry.standing || (!any_state && !entry.standing->set_aside()) || (choice.id && row.id != choice.id))
      return;
    entry.standing.reset();
    entry.changed = true;
    ++picked;
    if (retry) retried.push_back(row);
  };

  // The store does not know yet of the events that this group has set aside.
  EventPages pages(store_, range_of(stream, {choice.id, any_state || any_set_aside_}));
  for (; const EventRow* row = pages.peek(); pages.pop()) {
    const auto [known, added] = by_place_.try_emplace({space, row->place}, entries_.size());
    if (added) entries_.push_back({space, row->place, row->standing});
    consider(entries_[known->second], *row);
  }
  for (Entry& entry : entries_) {
    if (entry.added && entry.added->stream == stream) consider(entry, *entry.added);
  }

  std::ranges::sort(retried, {}, &EventRow::place);
  for (EventRow& row : retried) {
    row.standing = {};
    row.reserved = false;
    add(space, std::move(row));
  }
  return picked;
}

void EventChanges::write(Group& group) const {
  for (const Entry& entry : entries_) {
    if (entry.added) {
      if (entry.standing) group.added_events.emplace_back(*entry.added).standing = *entry.standing;
    } else if (entry.changed && entry.standing) {
      group.changed_events.push_back({copies_[entry.space].name(), entry.place, *entry.standing});
    } else if (entry.changed) {
      group.removed_events.push_back({copies_[entry.space].name(), entry.place});
    }
  }
}

void EventChanges::conclude() {
  std::map<SpaceId, Place> last_stored;
  for (Entry& entry : entries_) {
    if (!entry.added || !entry.standing) continue;
    entry.added->standing = *entry.standing;
    feed_.note_added(*entry.added, entry.ticket, entry.opening);
    last_stored[entry.space] = entry.place;
  }
  for (const auto& [space, last] : last_stored)
    feed_.note_places(copies_[space].name(), places_.at(space).before, last);
  for (const Delivery* delivery : finished_) feed_.note_finished(*delivery);
}

void EventChanges::clear() {
  now_.reset();
  finished_.clear();
  if (entries_.empty()) return;
  entries_.clear();
  // Clearing a hash map costs its capacity, which one large group must not pass on to all that follow.
  by_place_ = decltype(by_place_)();
  by_ticket_ = decltype(by_ticket_)();
  places_.clear();
  any_set_aside_ = false;
}

}  // namespace weft::detail
