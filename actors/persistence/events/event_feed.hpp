#pragma once

#include "actors/persistence/events/followed_stream.hpp"
#include "messages/commit_messages.hpp"

#include <boost/unordered/unordered_flat_map.hpp>

#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace weft::detail {

/// Finds the stored events of the streams that this runtime handles. It searches a stream only when
/// something has been stored for it, a time has come, or the runner has room again. So the events that wait
/// for later, or for other handlers, cost nothing.
class EventFeed {
 public:
  explicit EventFeed(std::string user) : user_(std::move(user)) {}

  void obey(const StreamOrder& order);
  /// Null if the stream is not followed.
  [[nodiscard]] FollowedStream* find(const DocumentName& stream) const;

  // What a group of this session's own has done, once it has landed.

  /// It gave out the places after `before`, up to `last`.
  void note_places(const std::string& space, Place before, Place last);
  /// `ticket` and `opening` are as in `SentEvent`.
  void note_added(const EventRow& row, Ticket ticket, Opening opening);
  void note_finished(const Delivery& delivery);

  // What others have done.

  /// The store says that this is the `last_place` of the space.
  void note_last_place(const std::string& space, Place last);
  /// The store may have gone back. Every stream is searched again from its start.
  void rewind();
  /// Whether `look` has something to ask the store.
  [[nodiscard]] bool has_news() const { return !failed_ && !out_of_date_.empty(); }

  /// Adds what it finds to `news`. `alarm` says that the time of the last `look_in` has come. It throws only
  /// `StoreUnavailable`.
  void look(Store& store, bool alarm, StoreNews& news);
  /// Tells the runner which streams may have events that it has not been given, since the store is away.
  void warn(StoreNews& news);

 private:
  struct Entry {
    FollowedStream stream;
    bool stirred = false;
    /// Its key in `alarms_`.
    StoreTime alarm = never_due;
  };
  struct Space {
    std::size_t streams = 0;
    /// The streams with events up to here have been stirred. Nothing, before the first search.
    std::optional<Place> last_place;
  };

  void stir(const DocumentName& stream);
  void hear_of_arrivals(Store& store);
  void search(Store& store, StoreTime now, Entry& entry, StoreNews& news);
  void set_alarm(Entry& entry, StoreTime time);
  void report(const Error& error, StoreNews& news);

  std::string user_;
  boost::unordered_flat_map<DocumentName, std::unique_ptr<Entry>, DocumentName::Hash> streams_;
  std::map<std::string, Space, std::less<>> spaces_;
  std::vector<DocumentName> stirred_;
  std::map<std::pair<StoreTime, Opening>, DocumentName> alarms_;
  /// The spaces in which others may have stored events, each with a place that it is known to have reached.
  std::map<std::string, Place, std::less<>> out_of_date_;
  /// The last look ended in an error, and has set an alarm.
  bool failed_ = false;
  /// The latest failure, so that one which lasts is reported once.
  std::optional<Error> failure_;
};

}  // namespace weft::detail
