#include "actors/persistence/stores/sql/sql_store.hpp"

#include "actors/persistence/stores/open_store.hpp"
#include "actors/persistence/stores/sql/event_rows.hpp"
#include "actors/persistence/stores/sql/migration.hpp"
#include "actors/persistence/stores/sql/space_log.hpp"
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
  SqlStore(std::unique_ptr<Database> database, std::chrono::seconds receipt_lifetime)
      : database_(std::move(database)),
        receipt_lifetime_(std::clamp(receipt_lifetime, {}, longest_receipt_lifetime)) {
    guarded([&] {
      migrate(*database_);
      database_->begin(Database::Access::write);
      database_->write("UPDATE weft_store SET last_session = last_session + 1");
      const StoreHeader header = read_header(*database_);
      database_->commit();
      session_ = header.last_session;
      began_ = header.now;
    });
  }

  [[nodiscard]] SessionId session() const override { return session_; }

  SpaceImage load(const std::string& space, const std::string& user) override {
    return guarded([&] { return read_space(*database_, space, user); });
  }

  std::vector<StoredObservation> observations(const std::string& space, const std::string& user) override {
    std::vector<StoredObservation> found;
    guarded([&] {
      database_->query(
          "SELECT space, id, owner, record FROM weft_observations WHERE space = $1 AND owner IN ('', $2)",
          {space, user}, [&](const Row& row) { found.push_back(to_observation(row)); });
    });
    return found;
  }

  std::optional<std::vector<LogEntry>> since(const std::string& space, Sequence sequence) override {
    const auto locked = locked_.find(space);
    if (locked != locked_.end() && locked->second.head == sequence) return std::vector<LogEntry>();
    return guarded([&] { return read_log(*database_, space, sequence); });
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
      database_->query(
          "SELECT event, expires, result, payload FROM weft_receipts WHERE event = ANY($1) AND space = $2",
          {ids, space}, [&](const Row& row) {
            if (to_time<Expiry>(row.integer(1)) <= to_expiry(began_)) return;
            const EventId event = EventId::parse(row.text(0));
            kept.emplace(event, Receipt{space, event, parse_value(row.text(2)), std::string(row.text(3))});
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
    return guarded([&] { return parse_value(locked_.at(space).turns); });
  }

  void commit(const Group& group) override {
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
      if (group.concerns_others()) database_->announce();
      database_->commit();
    });
    forget_transaction();
  }

  void rollback() noexcept override {
    database_->rollback();
    forget_transaction();
  }

  /// A SELECT could say no to a commit that is still on its way. Inserting the mark again waits for that
  /// commit, or else makes it fail.
  bool landed(GroupNumber number) override {
    rollback();
    return guarded([&] {
      database_->begin(Database::Access::write);
      const StoreTime now = read_header(*database_).now;
      if (now >= began_ + mark_lifetime) {
        throw database_->failure("was out of reach for 30 days, and no longer knows whether a commit landed");
      }
      database_->write("INSERT INTO weft_groups VALUES ($1, $2, 0, $3) ON CONFLICT DO NOTHING",
                       {column(session_), column(number), column(to_expiry(now) + mark_lifetime)});
      const std::int64_t found =
          database_->integer("SELECT landed FROM weft_groups WHERE session = $1 AND number = $2",
                             {column(session_), column(number)});
      database_->commit();
      return found != 0;
    });
  }

  [[nodiscard]] bool blocks() const override { return true; }
  bool wait(int interrupt) override {
    return guarded([&] { return database_->wait(interrupt); });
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
  void advance_spaces(const Group& group) {
    std::set<std::string_view> advanced;
    for (const auto& [space, entry] : group.entries) {
      const auto locked = locked_.find(space);
      if (locked == locked_.end() || entry.sequence != next(locked->second.head))
        refuse_out_of_turn("an entry", space);
      append_entry(*database_, space, locked->second, entry);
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
  milliseconds receipt_lifetime_;
  SessionId session_{};
  SpaceStates locked_;
  bool in_transaction_ = false;
  /// When the latest transaction began.
  StoreTime began_{};
  StoreTime next_sweep_{};
  std::int64_t unswept_ = 0;
};

}  // namespace

std::unique_ptr<Store> open_sql_store(std::unique_ptr<Database> database,
                                      std::chrono::seconds receipt_lifetime) {
  return std::make_unique<SqlStore>(std::move(database), receipt_lifetime);
}

}  // namespace weft::detail
