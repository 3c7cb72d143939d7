#include "actors/persistence/stores/sql/sql_store.hpp"

#include "actors/persistence/stores/sql/event_rows.hpp"
#include "actors/persistence/stores/sql/migration.hpp"
#include "actors/persistence/stores/sql/spaces/change_feed.hpp"
#include "actors/persistence/stores/sql/spaces/space_log.hpp"
#include "actors/persistence/stores/sql/spaces/space_reader.hpp"
#include "actors/persistence/stores/sql/spaces/upkeep.hpp"
#include "actors/persistence/stores/sql/stored_text.hpp"
#include "actors/persistence/stores/sql/tables.hpp"
#include "actors/persistence/stores/sql/value_text.hpp"

#include <algorithm>
#include <set>
#include <unordered_map>

namespace weft::detail {
namespace {

using std::chrono::milliseconds;

/// How long the mark of a session's last group is kept, and so how long a lost answer can be asked for.
constexpr std::chrono::days mark_lifetime{30};
/// A commit deletes what has expired if this long has passed, or this many receipts were added.
constexpr std::chrono::seconds sweep_interval{10};
constexpr std::int64_t sweep_receipts = 1000;

/// The last observation of each output: one statement cannot replace a row twice.
std::vector<StoredObservation> latest(std::span<const StoredObservation> observations) {
  std::unordered_map<DocumentName, std::size_t, DocumentName::Hash> places;
  std::vector<StoredObservation> kept;
  for (const StoredObservation& observation : observations) {
    const auto [place, added] = places.try_emplace(observation.output, kept.size());
    if (added) {
      kept.push_back(observation);
    } else {
      kept[place->second] = observation;
    }
  }
  return kept;
}

/// The last receipt of each event, which a group handles twice only if receipts expire at once.
std::vector<ExpiringReceipt> expiring(std::span<const Receipt> receipts, Expiry expires) {
  std::map<std::pair<EventId, std::string_view>, const Receipt*> by_event;
  for (const Receipt& receipt : receipts) by_event[{receipt.event, receipt.space}] = &receipt;
  std::vector<ExpiringReceipt> kept;
  kept.reserve(by_event.size());
  for (const auto& [key, receipt] : by_event) kept.push_back({*receipt, expires});
  return kept;
}

std::vector<std::string> to_texts(std::span<const EventId> events) {
  std::vector<std::string> texts;
  texts.reserve(events.size());
  for (const EventId& event : events) texts.push_back(event.str());
  return texts;
}

class SqlStore final : public Store {
 public:
  SqlStore(std::unique_ptr<Database> database, const StoreSettings& settings)
      : database_(std::move(database)),
        feed_(make_change_feed(*database_)),
        receipt_lifetime_(std::clamp(settings.receipt_lifetime, {}, longest_receipt_lifetime)),
        numbering_(settings.numbering) {
    guarded([&] {
      migrate(*database_);
      take_session();
      feed_->restart();
    });
  }

  [[nodiscard]] SessionId session() const override { return session_; }
  void renew_session() override {
    guarded([&] { take_session(); });
  }

  SpaceImage load(const std::string& space, const std::string& user) override {
    SpaceImage image;
    guarded([&] {
      if (!in_transaction_) database_->begin(Database::Access::read);
      image.head =
          visit_space(*database_, store_format, space, user, [&](DocumentName name, Contents contents) {
            image.documents.emplace_back(std::move(name), std::move(contents));
          });
      if (!in_transaction_) database_->commit();
    });
    return image;
  }

  std::vector<StoredObservation> observations(const std::string& space, const std::string& user) override {
    static const std::string select =
        select_observations(store_format) + " WHERE space = $1 AND owner IN ('', $2)";
    std::vector<StoredObservation> found;
    guarded([&] {
      database_->query(select, {space, user},
                       [&](const Row& row) { found.push_back(to_observation(row, store_format)); });
    });
    return found;
  }

  std::optional<std::vector<LogEntry>> since(const std::string& space, LogPoint point) override {
    const auto locked = locked_.find(space);
    if (locked != locked_.end() && locked->second.head == point) return std::vector<LogEntry>();
    return guarded([&] { return read_log(*database_, space, point); });
  }

  std::vector<SpaceHead> changes() override {
    return guarded([&] { return feed_->changes(); });
  }
  std::vector<SpaceHead> heads(std::span<const std::string> spaces) override {
    return guarded([&] { return read_heads(*database_, spaces); });
  }
  [[nodiscard]] bool interrupted() const override { return feed_->interrupted(); }
  bool resume() override {
    return guarded([&] {
      const StoreHeader header = read_header(*database_);
      const auto marked = to_id<GroupNumber>(database_->integer(
          "SELECT max(number) FROM weft_groups WHERE session = $1 AND landed = 1", {column(session_)}));
      feed_->restart();
      return header.last_session < session_ || (marked < last_landed_ && header.now < mark_expires_);
    });
  }
  std::vector<LogPoint> trail(const std::string& space, Sequence first, Sequence last) override {
    return guarded([&] { return read_trail(*database_, space, first, last); });
  }

  StoreTime now() override {
    return in_transaction_ ? began_ : guarded([&] { return read_header(*database_).now; });
  }

  Place last_place(const std::string& space) override {
    if (const auto locked = locked_.find(space); locked != locked_.end()) return locked->second.last_place;
    return guarded([&] { return read_last_place(*database_, space); });
  }

  std::vector<Arrivals> arrivals(const std::string& space, Place after) override {
    if (const auto locked = locked_.find(space);
        locked != locked_.end() && locked->second.last_place <= after)
      return {};
    return guarded([&] { return read_arrivals(*database_, space, after); });
  }

  std::vector<EventRow> events(const EventRange& range) override {
    return guarded([&] { return read_events(*database_, range); });
  }

  void begin(std::span<const std::string> spaces) override {
    guarded([&] {
      database_->begin(Database::Access::write);
      lock_spaces(*database_, spaces, locked_);
      const StoreHeader header = read_header(*database_);
      // The import has brought receipts of another session with this number.
      if (session_ < header.first_session) {
        throw database_->failure("was filled by an import after this runtime opened it",
                                 "restart the runtime");
      }
      began_ = header.now;
      in_transaction_ = true;
    });
  }

  std::vector<std::optional<Receipt>> receipts(const std::string& space,
                                               std::span<const EventId> events) override {
    std::vector<std::optional<Receipt>> found(events.size());
    if (events.empty()) return found;
    std::map<EventId, Receipt> kept;
    guarded([&] {
      const std::vector<std::string> ids = to_texts(events);
      static const std::string select =
          select_receipts(store_format) + " WHERE event = ANY($1) AND space = $2";
      database_->query(select, {ids, space}, [&](const Row& row) {
        const auto [receipt, expires] = to_receipt(row, store_format);
        if (expires > to_expiry(began_)) kept.emplace(receipt.event, receipt);
      });
    });
    for (std::size_t i = 0; i < events.size(); ++i) {
      if (const auto receipt = kept.find(events[i]); receipt != kept.end()) found[i] = receipt->second;
    }
    return found;
  }

  std::vector<std::optional<EventStanding>> standings(const std::string& space,
                                                      std::span<const Place> places) override {
    return guarded([&] { return read_standings(*database_, space, places); });
  }

  Value turns(const std::string& space) override {
    return guarded([&] { return read_stored(locked_.at(space).turns); });
  }

  void commit(Group& group) override {
    if (!in_transaction_) throw StoreUnavailable(database_->name() + " has lost the transaction");
    guarded([&] {
      mark(group.number);
      advance_spaces(group);
      put_receipts(*database_, expiring(group.receipts, to_expiry(began_) + receipt_lifetime_));
      put_observations(*database_, latest(group.observations));
      remove_events(*database_, group.removed_events);
      change_events(*database_, group.changed_events);
      put_events(*database_, group.added_events);
      sweep(static_cast<std::int64_t>(group.receipts.size()));
      if (group.concerns_others() && !group.quiet) database_->announce();
      database_->commit();
    });
    note_landed(group.number);
    forget_transaction();
  }

  void rollback() noexcept override {
    database_->rollback();
    forget_transaction();
  }

  /// A SELECT could say no to a commit that is still on its way. Inserting the mark again waits for that
  /// commit, or else makes it fail. The statement writes in either case, since PostgreSQL waits for a
  /// synchronous standby only in a transaction that has written.
  bool landed(GroupNumber number) override {
    rollback();
    return guarded([&] {
      database_->begin(Database::Access::write);
      const StoreTime now = read_header(*database_).now;
      if (now >= began_ + mark_lifetime) {
        throw database_->failure("was out of reach for 30 days, and no longer knows whether a commit landed");
      }
      database_->write(R"(INSERT INTO weft_groups VALUES ($1, $2, 0, $3)
                          ON CONFLICT (session, number) DO UPDATE SET expires = excluded.expires)",
                       {column(session_), column(number), column(to_expiry(now) + mark_lifetime)});
      const std::int64_t found =
          database_->integer("SELECT landed FROM weft_groups WHERE session = $1 AND number = $2",
                             {column(session_), column(number)});
      database_->commit();
      if (found != 0) note_landed(number);
      return found != 0;
    });
  }

  [[nodiscard]] bool blocks() const override { return true; }
  bool wait(int interrupt, milliseconds most) override {
    return guarded([&] { return database_->wait(interrupt, most); });
  }
  void on_silence(const std::function<void(const std::string&)>& tell) override {
    database_->on_silence(tell);
  }

 private:
  template <class Work>
  std::invoke_result_t<Work> guarded(Work work) {
    try {
      return database_->guarded(work);
    } catch (...) {
      forget_transaction();
      throw;
    }
  }

  void take_session() {
    database_->begin(Database::Access::write);
    const std::int64_t least = numbering_ == Numbering::by_clock ? column(read_header(*database_).now) : 0;
    database_->write(
        "UPDATE weft_store SET last_session = CASE WHEN last_session < $1 THEN $1 ELSE last_session + 1 END",
        {std::max(least, column(session_) + 1)});
    const StoreHeader header = read_header(*database_);
    database_->commit();
    session_ = header.last_session;
    began_ = header.now;
    last_landed_ = {};
  }

  void note_landed(GroupNumber number) {
    last_landed_ = number;
    mark_expires_ = began_ + mark_lifetime;
  }

  void forget_transaction() {
    locked_.clear();
    in_transaction_ = false;
  }

  void mark(GroupNumber number) {
    database_->write("DELETE FROM weft_groups WHERE session = $1 AND landed = 1", {column(session_)});
    database_->write("INSERT INTO weft_groups VALUES ($1, $2, 1, $3)",
                     {column(session_), column(number), column(to_expiry(began_) + mark_lifetime)});
  }

  /// Appends the group's entries, and saves the row of each space that it changes.
  void advance_spaces(Group& group) {
    std::set<std::string_view> advanced;
    for (auto& [space, entry] : group.entries) {
      const auto locked = locked_.find(space);
      if (locked == locked_.end() || entry.sequence != next(locked->second.head.sequence))
        refuse_out_of_turn("an entry", space);
      log_writer_.append(*database_, space, locked->second, entry);
      advanced.insert(space);
    }
    for (const EventRow& event : group.added_events) {
      const std::string& space = event.stream.space();
      const auto locked = locked_.find(space);
      if (locked == locked_.end() || event.place <= locked->second.last_place)
        refuse_out_of_turn("an event", space);
      locked->second.last_place = event.place;
      advanced.insert(space);
    }
    for (const auto& [space, turns] : group.turns) {
      locked_.at(space).turns = to_text(turns);
      advanced.insert(space);
    }
    for (const auto& [space, state] : locked_) {
      if (advanced.contains(space)) save_state(*database_, space, state);
    }
  }

  [[noreturn]] void refuse_out_of_turn(const std::string& what, const std::string& space) const {
    throw database_->failure("was given " + what + " out of turn for the space '" + space + "'");
  }

  /// It may delete twice what was added, so that a backlog shrinks and no one commit pays for all of it.
  void sweep(std::int64_t added) {
    unswept_ += added;
    if (began_ < next_sweep_ && unswept_ < sweep_receipts) return;
    delete_expired(*database_, began_, 2 * std::max(unswept_, sweep_receipts));
    next_sweep_ = began_ + sweep_interval;
    unswept_ = 0;
  }

  std::unique_ptr<Database> database_;
  std::unique_ptr<ChangeFeed> feed_;
  LogWriter log_writer_;
  milliseconds receipt_lifetime_;
  Numbering numbering_;
  SessionId session_{};
  /// The store has this group's mark until `mark_expires_`, unless it has lost the group.
  GroupNumber last_landed_{};
  StoreTime mark_expires_{};
  SpaceStates locked_;
  bool in_transaction_ = false;
  /// When the latest transaction began.
  StoreTime began_{};
  StoreTime next_sweep_{};
  std::int64_t unswept_ = 0;
};

}  // namespace

std::unique_ptr<Store> open_sql_store(std::unique_ptr<Database> database, const StoreSettings& settings) {
  return std::make_unique<SqlStore>(std::move(database), settings);
}

}  // namespace weft::detail
