#pragma once

#include "messages/base/ids.hpp"
#include "messages/data/document_name.hpp"
#include "messages/data/labels.hpp"
#include "messages/data/operation.hpp"
#include "messages/data/value.hpp"
#include "messages/stored/event_row.hpp"

#include <weft/trace.hpp>

#include <chrono>
#include <cstddef>
#include <functional>
#include <optional>
#include <span>
#include <stdexcept>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

namespace weft::detail {

// Every name in this file is the store's: an `@user` one carries its user, and none is `@local`.

struct LoggedOperation {
  DocumentName document;
  Operation operation;
  /// It is the last of its commit.
  bool ends_commit = true;
};

/// Stands for an entry of a space's log and all the entries before it.
enum class EntryHash : std::int64_t {};

/// A point in the history of a space. After a failover two histories may share a sequence, but not a hash.
struct LogPoint {
  Sequence sequence{};
  EntryHash hash{};

  bool operator==(const LogPoint&) const = default;
};

/// What one group of commits did to one space. A space numbers its entries 1, 2, 3 with no gap.
struct LogEntry {
  Sequence sequence{};
  std::vector<LoggedOperation> operations;
  /// The store sets it.
  EntryHash hash{};

  [[nodiscard]] LogPoint point() const { return {sequence, hash}; }
};

using NamedContents = std::pair<DocumentName, Contents>;

/// The order of the documents of one space: by user, and then by id.
struct StoredOrder {
  bool operator()(const DocumentName& left, const DocumentName& right) const {
    return std::tie(left.user(), left.id()) < std::tie(right.user(), right.id());
  }
};

/// A space as one user sees it at the point `head`.
struct SpaceImage {
  LogPoint head{};
  /// In `StoredOrder`.
  std::vector<NamedContents> documents;
};

/// How far a space has come.
struct SpaceHead {
  std::string space;
  LogPoint point{};
  Place last_place = Place::none;
  /// As `Store::turns`.
  Value turns{};
};

/// A computation's last confirmed run, under the name of its output. The store does not look inside.
struct StoredObservation {
  DocumentName output;
  Value record;
};

struct Receipt {
  std::string space;
  EventId event;
  Value result;  ///< It may be absent.
  /// A digest of the payload. It is empty unless the event had a caller's id, and in receipts of format 1.
  std::string payload{};
};

/// A stretch of one stream's stored events, which are in order of `due`, and then of `place`. So those that
/// were not delayed come first, and those that are set aside come last.
struct EventRange {
  DocumentName stream;
  /// The stretch begins after this point in that order.
  StoreTime due = due_at_once;
  Place after = Place::none;
  /// It ends with the events that have this `due`.
  StoreTime last_due = never_due;
  /// Leaves out the events with any other id.
  std::optional<EventId> id{};
  std::size_t limit = 1;
};

/// What has been stored for one stream since some place.
struct Arrivals {
  DocumentName stream;
  Place last = Place::none;
  /// The earliest `due` other than `due_at_once`, or `never_due` if there is none.
  StoreTime first_due = never_due;
};

/// All that one transaction of the store writes. Each part is in commit order.
struct Group {
  struct SpaceEntry {
    std::string space;
    LogEntry entry;  ///< Never empty. Its sequence is the space's next, and its operations all apply.
  };

  GroupNumber number{};
  std::vector<SpaceEntry> entries;
  std::vector<Receipt> receipts;
  /// Each replaces any that has its name, or with an absent record erases it.
  std::vector<StoredObservation> observations;

  // The stream of each of these is in a locked space, and no event comes twice among the three.
  /// In order of place, each after the `last_place` of its space.
  std::vector<EventRow> added_events;
  struct EventChange {
    std::string space;
    Place place;
    EventStanding standing{};
  };
  std::vector<EventChange> changed_events;
  /// Their standings mean nothing.
  std::vector<EventChange> removed_events;
  /// Each replaces the record of turns of a locked space.
  std::vector<std::pair<std::string, Value>> turns;
  /// Other connections need not be woken for it, since a later group will wake them.
  bool quiet = false;
  /// A verdict tells a caller that its event has a receipt. That may not have reached a synchronous standby
  /// yet, and writing the group, even if it is empty, waits until it has.
  bool vouches = false;

  /// Whether other connections have something to follow once it has landed.
  [[nodiscard]] bool concerns_others() const {
    return !entries.empty() || !added_events.empty() || !turns.empty();
  }
  [[nodiscard]] bool writes_nothing() const {
    return !vouches && !concerns_others() && receipts.empty() && observations.empty() &&
           changed_events.empty() && removed_events.empty();
  }
};

/// The longest sleep of `Store::wait`. A writer may die between its commit and waking the others.
inline constexpr std::chrono::milliseconds longest_store_wait{2000};

/// The store cannot be reached now, or is busy. Any open transaction is gone, and the next call tries again.
class StoreUnavailable : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// One connection to a store: documents as a log for each space, and receipts, events and observations.
///
/// A store keeps and locks; it judges nothing. `Session` decides conflicts, in the same way on every store,
/// while it holds the locks. One thread uses a connection at a time.
///
/// Any call may throw `StoreUnavailable`, or an `Error` (`store`) that trying again would not cure. A
/// `commit` that throws the first may have landed, which `landed` tells. One that throws the second has not.
class Store {
 public:
  virtual ~Store() = default;

  /// Given when the connection is opened, and kept across reconnections. This call never fails.
  [[nodiscard]] virtual SessionId session() const = 0;
  /// Takes a new session. No transaction may be open, and no group in doubt.
  virtual void renew_session() = 0;

  /// The shared documents of a space, and that user's, leaving out empty ones.
  virtual SpaceImage load(const std::string& space, const std::string& user) = 0;
  /// The observations of the same outputs.
  virtual std::vector<StoredObservation> observations(const std::string& space, const std::string& user) = 0;
  /// The entries after `point`, of every user. Nothing if compaction has taken one of them, or if the space's
  /// history does not lead through that point. This and `load` may be called inside a transaction, or
  /// outside.
  virtual std::optional<std::vector<LogEntry>> since(const std::string& space, LogPoint point) = 0;

  // Finding out what others have done. These are called outside a transaction.
  /// The spaces that have changed since the last call, and perhaps others. It costs as much as it returns.
  virtual std::vector<SpaceHead> changes() = 0;
  /// The heads of these spaces, in any order, leaving out those that have never been written.
  virtual std::vector<SpaceHead> heads(std::span<const std::string> spaces) = 0;
  /// Whether `changes` may have missed something, because the store may no longer be the one that it was.
  /// This call never fails.
  [[nodiscard]] virtual bool interrupted() const = 0;
  /// Ends the interruption: `changes` goes on from now. Returns whether the store has forgotten this session,
  /// or the last group that it wrote.
  virtual bool resume() = 0;

  // These too may be called inside a transaction, or outside.
  /// The points from `first` to `last` that the store still knows, in any order.
  virtual std::vector<LogPoint> trail(const std::string& space, Sequence first, Sequence last) = 0;
  /// The store's clock. Inside a transaction it may give the time at which that began.
  virtual StoreTime now() = 0;
  /// The latest place that has ever been added in a space, even if that event is gone.
  virtual Place last_place(const std::string& space) = 0;
  /// Each stream of a space, of every user, that has events after that place. It costs as much as those
  /// events' number, however many are before them.
  virtual std::vector<Arrivals> arrivals(const std::string& space, Place after) = 0;
  /// It costs as much as it returns, unless the range has an `id`.
  virtual std::vector<EventRow> events(const EventRange& range) = 0;
  /// How many waiting and delayed events would be lost if this connection were closed now.
  [[nodiscard]] virtual std::size_t events_lost_on_closing() const { return 0; }

  /// Starts a transaction, and keeps every other writer out of these spaces, which are in name order.
  virtual void begin(std::span<const std::string> spaces) = 0;
  /// For each of these events of a locked space, its receipt, or nothing if it has none.
  virtual std::vector<std::optional<Receipt>> receipts(const std::string& space,
                                                       std::span<const EventId> events) = 0;
  /// For each of these places of a locked space, the standing of its event, or nothing if that is gone.
  virtual std::vector<std::optional<EventStanding>> standings(const std::string& space,
                                                              std::span<const Place> places) = 0;
  /// The record of whose turn it is in a locked space. It is absent at first, and the store does not look
  /// inside.
  virtual Value turns(const std::string& space) = 0;
  /// Writes the group durably, and ends the transaction, even if it throws. It sets the hashes of the entries
  /// before anything can land.
  virtual void commit(Group& group) = 0;
  /// Ends the transaction, if one is open, with nothing written.
  virtual void rollback() noexcept = 0;
  /// Whether this session's latest group, whose answer was lost, landed. After "no" it never will, and its
  /// number is not used again.
  virtual bool landed(GroupNumber number) = 0;

  /// Whether no other connection can ever open it, and it ends with this one. Its session's copies are then
  /// the only copy of its documents, and its groups have no entries.
  [[nodiscard]] virtual bool solitary() const { return false; }

  /// Whether calls wait for a disk or a network. Such a store gets a thread, which follows the other writers
  /// with `wait`. Any other is called by the persistence actor itself, and follows them with `set_doorbell`.
  [[nodiscard]] virtual bool blocks() const = 0;
  /// Sleeps until another connection may have added an entry or an event or changed a turn, the descriptor
  /// `interrupt` is readable, or `most` has passed. Returns whether the first is so. It may say yes wrongly,
  /// but misses nothing that came since it last said yes.
  virtual bool wait(int /*interrupt*/, std::chrono::milliseconds /*most*/) { return false; }
  /// `tell` is given a reason in the middle of any call that has long been waiting for an answer.
  virtual void on_silence(const std::function<void(const std::string&)>& /*tell*/) {}
  /// `ring` is called after each commit of another connection, on that one's thread.
  virtual void set_doorbell(const std::function<void()>& /*ring*/) {}
};

}  // namespace weft::detail
