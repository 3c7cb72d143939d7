#include "actors/persistence/events/event_feed.hpp"

#include <algorithm>
#include <utility>

namespace weft::detail {
namespace {

/// The runner's clock stops while the machine sleeps, and the store's may be set. So the store's is read
/// at least this often while an event is delayed.
constexpr std::chrono::minutes longest_sleep{1};
constexpr std::chrono::seconds sleep_after_failure{1};

}  // namespace

void EventFeed::obey(const StreamOrder& order) {
  if (const auto old = streams_.find(order.stream); old != streams_.end()) {
    set_alarm(*old->second, never_due);
    streams_.erase(old);
    if (--spaces_.at(order.stream.space()).streams == 0) {
      spaces_.erase(order.stream.space());
      out_of_date_.erase(order.stream.space());
    }
  }
  if (order.opening == Opening::none) return;
  streams_.emplace(order.stream, std::make_unique<Entry>(Entry{{order, user_}}));
  ++spaces_[order.stream.space()].streams;
  stir(order.stream);
  out_of_date_.try_emplace(order.stream.space());
}

FollowedStream* EventFeed::find(const DocumentName& stream) const {
  const auto found = streams_.find(stream);
  return found == streams_.end() ? nullptr : &found->second->stream;
}

void EventFeed::stir(const DocumentName& stream) {
  if (!std::exchange(streams_.at(stream)->stirred, true)) stirred_.push_back(stream);
}

void EventFeed::note_places(const std::string& space, Place before, Place last) {
  const auto found = spaces_.find(space);
  if (found == spaces_.end() || !found->second.last_place) return;
  // If others have stored nothing meanwhile, there is nothing to ask the store about.
  if (*found->second.last_place >= before) {
    found->second.last_place = last;
  } else {
    out_of_date_.try_emplace(space);
  }
}

void EventFeed::note_last_place(const std::string& space, Place last) {
  const auto found = spaces_.find(space);
  if (found != spaces_.end() && found->second.last_place < last) out_of_date_[space] = last;
}

void EventFeed::rewind() {
  for (auto& [name, space] : spaces_) {
    space.last_place.reset();
    out_of_date_[name] = Place::none;
  }
  for (const auto& [name, entry] : streams_) {
    entry->stream.rewind();
    stir(name);
  }
}

void EventFeed::note_added(const EventRow& row, Ticket ticket, Opening opening) {
  FollowedStream* stream = find(row.stream.for_user({}));
  if (stream == nullptr) return;
  if (stream->opening() == opening) {
    stream->note_kept(ticket, row.place);
  } else if (!row.standing.set_aside()) {
    if (row.standing.due != due_at_once) stream->expect(row.standing.due);
    stir(stream->name());
  }
}

void EventFeed::note_finished(const Delivery& delivery) {
  FollowedStream* stream = find(delivery.stream);
  if (stream != nullptr && stream->release(delivery)) stir(delivery.stream);
}

void EventFeed::look(Store& store, bool alarm, StoreNews& news) {
  failed_ = false;
  try {
    hear_of_arrivals(store);
    if (stirred_.empty() && !alarm) return;
    const StoreTime now = store.now();
    for (auto due = alarms_.begin(); due != alarms_.end() && due->first.first <= now; ++due)
      stir(due->second);
    for (const DocumentName& name : stirred_) {
      const auto found = streams_.find(name);
      if (found != streams_.end() && found->second->stirred) search(store, now, *found->second, news);
    }
    stirred_.clear();
    news.look_in = never;
    if (!alarms_.empty())
      news.look_in = std::min<StoreTime::duration>(alarms_.begin()->first.first - now, longest_sleep);
  } catch (const Error& error) {
    report(error, news);
    failed_ = true;
    // The runner must not wait for streams that cannot be searched.
    for (const DocumentName& name : stirred_) {
      if (const FollowedStream* stream = find(name))
        news.streams.push_back({.stream = name, .opening = stream->opening(), .backlog = Backlog::none});
    }
    news.look_in = sleep_after_failure;
  }
}

void EventFeed::hear_of_arrivals(Store& store) {
  for (; !out_of_date_.empty(); out_of_date_.erase(out_of_date_.begin())) {
    const auto& [name, reached] = *out_of_date_.begin();
    Space& space = spaces_.at(name);
    if (!space.last_place) {
      space.last_place = store.last_place(name);
      continue;
    }
    for (const Arrivals& arrivals : store.arrivals(name, *space.last_place)) {
      space.last_place = std::max(*space.last_place, arrivals.last);
      if (!arrivals.stream.user().empty() && arrivals.stream.user() != user_) continue;
      if (FollowedStream* stream = find(arrivals.stream.for_user({}))) {
        stream->expect(arrivals.first_due);
        stir(stream->name());
      }
    }
    space.last_place = std::max(*space.last_place, reached);
  }
}

void EventFeed::search(Store& store, StoreTime now, Entry& entry, StoreNews& news) {
  FollowedStream& stream = entry.stream;
  StreamNews& found = news.streams.emplace_back(StreamNews{stream.name(), stream.opening()});
  try {
    stream.search(store, now, *spaces_.at(stream.name().space()).last_place, found);
    // A stream that is paused has nothing to say yet.
    if (found.backlog == Backlog::unknown) news.streams.pop_back();
  } catch (const Error& error) {
    report(error, news);
    found.backlog = Backlog::none;
    stream.pause(now);
  }
  entry.stirred = false;
  set_alarm(entry, stream.alarm());
}

void EventFeed::warn(StoreNews& news) {
  for (const DocumentName& name : stirred_) {
    const auto found = streams_.find(name);
    if (found != streams_.end() && found->second->stirred)
      news.streams.push_back({name, found->second->stream.opening()});
  }
}

void EventFeed::set_alarm(Entry& entry, StoreTime time) {
  if (entry.alarm == time) return;
  alarms_.erase({std::exchange(entry.alarm, time), entry.stream.opening()});
  if (time != never_due) alarms_.emplace(std::pair(time, entry.stream.opening()), entry.stream.name());
}

void EventFeed::report(const Error& error, StoreNews& news) {
  if (std::exchange(failure_, error) != error) news.errors.push_back(error);
}

}  // namespace weft::detail
