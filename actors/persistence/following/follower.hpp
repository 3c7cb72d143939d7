#pragma once

#include "actors/persistence/events/event_feed.hpp"
#include "actors/persistence/space_copies.hpp"
#include "actors/persistence/store.hpp"
#include "actors/persistence/turns.hpp"

#include <map>
#include <optional>
#include <string_view>

namespace weft::detail {

/// Keeps a session's copies up to date with the store, at a cost that follows the spaces that have changed.
///
/// After a failure it *reviews* instead: it compares the head of every copy with the store's. A store that
/// has failed over may have gone back, or on along another history. Such a space is loaded again, the host is
/// told, and the session is renewed.
class Follower {
 public:
  Follower(Store& store, SpaceCopies& copies, EventFeed& feed, Turns& turns)
      : store_(store), copies_(copies), feed_(feed), turns_(turns) {}

  // These two are called outside a transaction, and throw only `StoreUnavailable`.

  /// Asks the store what has changed, and passes that on to the event feed and the turns.
  void hear(StoreNews& news);
  /// Brings up to date the copies that `hear` has found to be behind.
  void catch_up(StoreNews& news);

  /// Brings one copy up to date, inside a transaction or outside. It may throw an `Error` too.
  void catch_up(SpaceCopy& space, StoreNews& news);
  /// Has the next `catch_up` try again the spaces that could not be read.
  void retry_failures() { behind_.merge(unreadable_); }
  void forget(const SpaceCopy& space);

  /// A call of the store has failed, and may have taken news with it.
  void note_failure() { review_due_ = true; }
  [[nodiscard]] bool must_review() const { return review_due_ || store_.interrupted(); }
  /// How long the session should leave the store's doorbell alone. A follower of a heavy writer then takes
  /// many entries in one step, and leaves the processor to that writer.
  [[nodiscard]] WallTime rests_until() const { return rests_until_; }
  /// Whether the store answered the last `hear` with an error.
  [[nodiscard]] bool failing() const { return failing_; }

 private:
  /// The heads that the store has given, by the names in the copies.
  using Heads = std::map<std::string_view, LogPoint>;

  void note(const SpaceHead& head, StoreNews& news);
  void review(StoreNews& news);
  void compare_heads(StoreNews& news);
  void reload(SpaceCopy& space, StoreNews& news);
  void report(const Error& error, StoreNews& news);

  Store& store_;
  SpaceCopies& copies_;
  EventFeed& feed_;
  Turns& turns_;
  Heads behind_;
  /// Following these has failed. They are left alone until they change or a probe comes.
  Heads unreadable_;

  /// How many operations it has followed.
  std::size_t followed_ = 0;
  WallTime rests_until_{};

  bool review_due_ = false;
  // Both last until the session has been renewed.
  bool session_forgotten_ = false;
  bool loss_told_ = false;

  bool failing_ = false;
  /// So that a failure which lasts is reported once.
  std::optional<Error> last_failure_;
};

}  // namespace weft::detail
