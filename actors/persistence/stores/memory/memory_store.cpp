#include "actors/persistence/stores/memory/memory_store.hpp"

#include "actors/persistence/stores/memory/memory_events.hpp"

#include <boost/unordered/unordered_flat_map.hpp>

#include <algorithm>
#include <chrono>
#include <deque>
#include <map>
#include <mutex>

namespace weft::detail {
namespace {

template <class T>
using ByName = boost::unordered_flat_map<DocumentName, T, DocumentName::Hash>;

struct EventHash {
  std::size_t operator()(const EventId& id) const { return id.high * 0x9E3779B97F4A7C15U + id.low; }
};
template <class T>
using ByEvent = boost::unordered_flat_map<EventId, T, EventHash>;

using Stopwatch = std::chrono::steady_clock;

constexpr std::string_view unnamed_memory = "memory";

/// How many operations of a space's log are kept for connections that are behind.
constexpr std::size_t log_capacity = 65'536;

struct MemoryReceipt {
  Value result;
  /// A string, or absent.
  Value payload;
};

struct MemorySpace {
  LogPoint head{};
  ByName<Contents> documents;
  /// The point before the first entry of `log`.
  LogPoint trimmed{};
  std::deque<LogEntry> log;
  std::size_t logged_operations = 0;
  ByName<Value> observations;
  MemoryEvents events;
  Value turns;
  ByEvent<MemoryReceipt> receipts;
  /// With the time at which each expires.
  std::deque<std::pair<Stopwatch::time_point, EventId>> receipts_by_age;
  /// Its key in `Holdings::by_change`, or 0.
  std::int64_t changed = 0;
};

/// All that a backup keeps.
struct Holdings {
  std::map<std::string, MemorySpace, std::less<>> spaces;
  /// The names of the spaces, by the stamp of their latest change.
  std::map<std::int64_t, std::string> by_change;
  /// For each open connection that has written.
  std::map<SessionId, GroupNumber> last_landed;
};

/// What the connections to one memory store share. A transaction holds `mutex` from start to end.
struct Memory {
  std::recursive_mutex mutex;
  std::unique_ptr<Holdings> holdings = std::make_unique<Holdings>();
  std::unique_ptr<Holdings> backup = std::make_unique<Holdings>();
  std::uint64_t restorations = 0;
  /// Each stamp is given out once, so it serves as the hash of an entry too.
  std::int64_t last_stamp = 0;
  SessionId last_session{};
  /// One for each open connection.
  std::map<SessionId, std::function<void()>> doorbells;
};

std::shared_ptr<Memory> find_memory(const std::string& url) {
  if (url == unnamed_memory) return std::make_shared<Memory>();
  static std::mutex mutex;
  static std::map<std::string, std::weak_ptr<Memory>> named;
  const std::lock_guard lock(mutex);
  std::erase_if(named, [](const auto& entry) { return entry.second.expired(); });
  std::shared_ptr<Memory> memory = named[url].lock();
  if (!memory) named[url] = memory = std::make_shared<Memory>();
  return memory;
}

bool visible_to(const DocumentName& name, const std::string& user) {
  return name.user().empty() || name.user() == user;
}

class MemoryStore final : public Store {
 public:
  explicit MemoryStore(const StoreSettings& settings)
      : memory_(find_memory(settings.url)),
        solitary_(settings.url == unnamed_memory),
        transaction_(memory_->mutex, std::defer_lock),
        receipt_lifetime_(std::clamp(settings.receipt_lifetime, {}, longest_receipt_lifetime)) {
    const std::lock_guard lock(memory_->mutex);
    session_ = memory_->last_session = next(memory_->last_session);
    memory_->doorbells[session_] = nullptr;
    seen_stamp_ = memory_->last_stamp;
    seen_restorations_ = memory_->restorations;
  }
  ~MemoryStore() override {
    const std::lock_guard lock(memory_->mutex);
    memory_->doorbells.erase(session_);
    memory_->holdings->last_landed.erase(session_);
  }

  [[nodiscard]] SessionId session() const override { return session_; }
  void renew_session() override {
    const std::lock_guard lock(memory_->mutex);
    memory_->holdings->last_landed.erase(session_);
    auto doorbell = memory_->doorbells.extract(session_);
    doorbell.key() = session_ = memory_->last_session = next(memory_->last_session);
    memory_->doorbells.insert(std::move(doorbell));
    last_landed_ = {};
  }

  SpaceImage load(const std::string& space, const std::string& user) override {
    const std::lock_guard lock(memory_->mutex);
    const MemorySpace& kept = look_at(space);
    SpaceImage image{kept.head, {}};
    for (const auto& [name, contents] : kept.documents) {
      if (visible_to(name, user)) image.documents.emplace_back(name, contents);
    }
    std::ranges::sort(image.documents, StoredOrder(), &NamedContents::first);
    return image;
  }

  std::vector<StoredObservation> observations(const std::string& space, const std::string& user) override {
    const std::lock_guard lock(memory_->mutex);
    std::vector<StoredObservation> found;
    for (const auto& [name, record] : look_at(space).observations) {
      if (visible_to(name, user)) found.push_back({name, record});
    }
    return found;
  }

  std::optional<std::vector<LogEntry>> since(const std::string& space, LogPoint point) override {
    const std::lock_guard lock(memory_->mutex);
    const MemorySpace& kept = look_at(space);
    const std::uint64_t behind = number(kept.head.sequence) - number(point.sequence);
    if (behind > kept.log.size()) return std::nullopt;
    const auto first = kept.log.end() - static_cast<std::ptrdiff_t>(behind);
    if (point != (first == kept.log.begin() ? kept.trimmed : std::prev(first)->point())) return std::nullopt;
    return std::vector<LogEntry>(first, kept.log.end());
  }

  std::vector<SpaceHead> changes() override {
    const std::lock_guard lock(memory_->mutex);
    const auto& by_change = memory_->holdings->by_change;
    std::vector<SpaceHead> found;
    for (auto change = by_change.upper_bound(seen_stamp_); change != by_change.end(); ++change)
      found.push_back(head_of(change->second));
    seen_stamp_ = memory_->last_stamp;
    return found;
  }

  std::vector<SpaceHead> heads(std::span<const std::string> spaces) override {
    const std::lock_guard lock(memory_->mutex);
    std::vector<SpaceHead> found;
    for (const std::string& space : spaces) {
      if (memory_->holdings->spaces.contains(space)) found.push_back(head_of(space));
    }
    return found;
  }

  [[nodiscard]] bool interrupted() const override {
    if (solitary_) return false;
    const std::lock_guard lock(memory_->mutex);
    return seen_restorations_ != memory_->restorations;
  }

  bool resume() override {
    const std::lock_guard lock(memory_->mutex);
    seen_restorations_ = memory_->restorations;
    seen_stamp_ = memory_->last_stamp;
    return memory_->holdings->last_landed[session_] != last_landed_;
  }

  std::vector<LogPoint> trail(const std::string& space, Sequence first, Sequence last) override {
    const std::lock_guard lock(memory_->mutex);
    const MemorySpace& kept = look_at(space);
    std::vector<LogPoint> points{kept.trimmed};
    for (const LogEntry& entry : kept.log) points.push_back(entry.point());
    std::erase_if(points, [=](LogPoint point) { return point.sequence < first || point.sequence > last; });
    return points;
  }

  StoreTime now() override {
    return std::chrono::floor<StoreTime::duration>(std::chrono::system_clock::now());
  }

  Place last_place(const std::string& space) override {
    const std::lock_guard lock(memory_->mutex);
    return look_at(space).events.last_place();
  }

  std::vector<Arrivals> arrivals(const std::string& space, Place after) override {
    const std::lock_guard lock(memory_->mutex);
    return look_at(space).events.arrivals(after);
  }

  std::vector<EventRow> events(const EventRange& range) override {
    const std::lock_guard lock(memory_->mutex);
    return look_at(range.stream.space()).events.events(range);
  }

  [[nodiscard]] std::size_t events_lost_on_closing() const override {
    const std::lock_guard lock(memory_->mutex);
    std::size_t count = 0;
    if (memory_->doorbells.size() > 1) return count;
    for (const auto& [name, space] : memory_->holdings->spaces) count += space.events.count_not_set_aside();
    return count;
  }

  void begin(std::span<const std::string> /*spaces*/) override { transaction_.lock(); }

  std::vector<std::optional<Receipt>> receipts(const std::string& space,
                                               std::span<const EventId> events) override {
    expire_receipts(memory_->holdings->spaces[space], Stopwatch::now());
    const ByEvent<MemoryReceipt>& kept = memory_->holdings->spaces[space].receipts;
    std::vector<std::optional<Receipt>> found(events.size());
    for (std::size_t i = 0; i < events.size(); ++i) {
      if (const auto receipt = kept.find(events[i]); receipt != kept.end())
        found[i] = {space, events[i], receipt->second.result,
                    std::string(receipt->second.payload.as_string())};
    }
    return found;
  }

  std::vector<std::optional<EventStanding>> standings(const std::string& space,
                                                      std::span<const Place> places) override {
    const MemoryEvents& events = look_at(space).events;
    std::vector<std::optional<EventStanding>> found;
    found.reserve(places.size());
    for (const Place place : places) found.push_back(events.standing(place));
    return found;
  }

  Value turns(const std::string& space) override { return look_at(space).turns; }

  void commit(Group& group) override {
    const std::lock_guard lock(*transaction_.mutex());
    transaction_.unlock();
    for (auto& [space, entry] : group.entries) append(changing(space), entry);
    keep(group.receipts);
    for (const auto& [output, record] : group.observations) {
      ByName<Value>& observations = memory_->holdings->spaces[output.space()].observations;
      if (record.absent()) {
        observations.erase(output);
      } else {
        observations.insert_or_assign(output, record);
      }
    }
    for (const EventRow& row : group.added_events) changing(row.stream.space()).events.add(row);
    for (const auto& [space, place, standing] : group.changed_events)
      memory_->holdings->spaces[space].events.change(place, standing);
    for (const Group::EventChange& removed : group.removed_events)
      memory_->holdings->spaces[removed.space].events.change(removed.place, std::nullopt);
    for (const auto& [space, turns] : group.turns) changing(space).turns = turns;
    last_landed_ = group.number;
    if (!solitary_) memory_->holdings->last_landed[session_] = group.number;
    for (const auto& [session, ring] : memory_->doorbells) {
      if (session != session_ && ring && group.concerns_others()) ring();
    }
  }

  void rollback() noexcept override { transaction_ = {memory_->mutex, std::defer_lock}; }
  bool landed(GroupNumber number) override {
    const std::lock_guard lock(memory_->mutex);
    return (solitary_ ? last_landed_ : memory_->holdings->last_landed[session_]) == number;
  }

  [[nodiscard]] bool solitary() const override { return solitary_; }
  [[nodiscard]] bool blocks() const override { return false; }
  void set_doorbell(const std::function<void()>& ring) override {
    const std::lock_guard lock(memory_->mutex);
    memory_->doorbells[session_] = ring;
  }

 private:
  /// Looking at a space that has never been written leaves nothing behind.
  [[nodiscard]] const MemorySpace& look_at(const std::string& space) const {
    // It is never destroyed, since a host's static runtime may look while the program exits.
    static const auto* const unwritten = new MemorySpace;
    const auto found = memory_->holdings->spaces.find(space);
    return found == memory_->holdings->spaces.end() ? *unwritten : found->second;
  }

  [[nodiscard]] SpaceHead head_of(const std::string& space) const {
    const MemorySpace& kept = look_at(space);
    return {space, kept.head, kept.events.last_place(), kept.turns};
  }

  /// Gives the space a new stamp.
  MemorySpace& changing(const std::string& space) {
    Holdings& holdings = *memory_->holdings;
    MemorySpace& kept = holdings.spaces[space];
    if (solitary_) return kept;
    auto listed = holdings.by_change.extract(kept.changed);
    kept.changed = ++memory_->last_stamp;
    if (listed) {
      listed.key() = kept.changed;
      holdings.by_change.insert(holdings.by_change.end(), std::move(listed));
    } else {
      holdings.by_change.emplace(kept.changed, space);
    }
    return kept;
  }

  void append(MemorySpace& space, LogEntry& entry) {
    for (const LoggedOperation& logged : entry.operations) {
      const auto document = space.documents.try_emplace(logged.document).first;
      apply(document->second, logged.operation);
      if (document->second.empty()) space.documents.erase(document);
    }
    entry.hash = EntryHash{++memory_->last_stamp};
    space.head = entry.point();
    // A lone connection has nobody to keep a log for.
    const std::size_t capacity = memory_->doorbells.size() > 1 ? log_capacity : 0;
    if (capacity != 0) {
      space.log.push_back(entry);
      space.logged_operations += entry.operations.size();
    }
    while (space.logged_operations > capacity) {
      space.logged_operations -= space.log.front().operations.size();
      space.trimmed = space.log.front().point();
      space.log.pop_front();
    }
    if (space.log.empty()) space.trimmed = space.head;
  }

  static void expire_receipts(MemorySpace& space, Stopwatch::time_point now) {
    while (!space.receipts_by_age.empty() && space.receipts_by_age.front().first <= now) {
      space.receipts.erase(space.receipts_by_age.front().second);
      space.receipts_by_age.pop_front();
    }
  }

  void keep(std::span<const Receipt> receipts) {
    if (receipts.empty()) return;
    const Stopwatch::time_point now = Stopwatch::now();
    for (const Receipt& receipt : receipts) {
      MemorySpace& space = memory_->holdings->spaces[receipt.space];
      expire_receipts(space, now);
      const Value payload = receipt.payload.empty() ? Value() : Value::string(receipt.payload);
      space.receipts.insert_or_assign(receipt.event, MemoryReceipt{receipt.result, payload});
      space.receipts_by_age.emplace_back(now + receipt_lifetime_, receipt.event);
    }
  }

  std::shared_ptr<Memory> memory_;
  bool solitary_;
  std::unique_lock<std::recursive_mutex> transaction_;
  std::chrono::seconds receipt_lifetime_;
  SessionId session_{};
  GroupNumber last_landed_{};
  std::int64_t seen_stamp_ = 0;
  std::uint64_t seen_restorations_ = 0;
};

}  // namespace

std::unique_ptr<Store> open_memory_store(const StoreSettings& settings) {
  return std::make_unique<MemoryStore>(settings);
}

void back_up_memory(const std::string& url) {
  const std::shared_ptr<Memory> memory = find_memory(url);
  const std::lock_guard lock(memory->mutex);
  memory->backup = std::make_unique<Holdings>(*memory->holdings);
}

void restore_memory(const std::string& url) {
  const std::shared_ptr<Memory> memory = find_memory(url);
  const std::lock_guard lock(memory->mutex);
  const std::unique_ptr<Holdings> lost =
      std::exchange(memory->holdings, std::make_unique<Holdings>(*memory->backup));
  // Places follow the clock, so a real store gives none out twice. A simulation's clock may stand still.
  for (const auto& [name, space] : lost->spaces)
    memory->holdings->spaces[name].events.skip_to(space.events.last_place());
  ++memory->restorations;
  for (const auto& [session, ring] : memory->doorbells) {
    if (ring) ring();
  }
}

}  // namespace weft::detail
