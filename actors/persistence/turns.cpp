#include "actors/persistence/turns.hpp"

#include <algorithm>
#include <chrono>
#include <utility>

namespace weft::detail {
namespace {

constexpr unsigned races_before_a_turn = 3;
constexpr Duration shortest_turn = std::chrono::milliseconds(100);
constexpr Duration longest_turn = std::chrono::seconds(60);
constexpr StoreTime::duration slice_length = std::chrono::milliseconds(25);
/// How long a slice waits for its holder's next commit.
constexpr WallClock::duration slice_patience = std::chrono::milliseconds(5);

template <class Test>
bool any_commit(std::span<const Slice> commits, const Test& test) {
  return std::ranges::any_of(commits,
                             [&](const Slice& slice) { return std::ranges::any_of(slice.commits(), test); });
}

bool any_commit_in(SpaceId space, std::span<const Slice> commits) {
  return any_commit(commits, [space](const Commit& commit) { return commit.space == space; });
}

/// The most races that any event or edit has lost, among those which have just lost one in that space.
unsigned worst_loss(SpaceId space, std::span<const Slice> commits, std::span<const Rejection* const> raced) {
  unsigned worst = 0;
  for (const Slice& slice : commits) {
    for (const Commit& commit : slice.commits()) {
      const auto found = std::ranges::lower_bound(raced, commit.id, {}, &Rejection::commit);
      if (commit.kind < Commit::Kind::write || found == raced.end() || (*found)->commit != commit.id)
        continue;
      if (((*found)->catch_up ? (*found)->catch_up->space : commit.space) == space)
        worst = std::max(worst, 1 + (commit.extras ? commit.extras->lost_races : 0));
    }
  }
  return worst;
}

}  // namespace

/// The record is `[ends, session, length, session, length, ...]`, with times in microseconds.
Turns::Queue Turns::decode(SpaceCopy& space, const Value& record) {
  Queue queue{&space};
  if (record.size() < 3) return queue;
  queue.ends = StoreTime(StoreTime::duration(record.at(0).as_integer()));
  for (std::size_t i = 1; i + 1 < record.size(); i += 2) {
    queue.claims.push_back(
        {SessionId{static_cast<std::uint64_t>(record.at(i).as_integer())},
         std::min<Duration>(StoreTime::duration(record.at(i + 1).as_integer()), longest_turn)});
  }
  return queue;
}

Turns::Queue Turns::read(SpaceCopy& space) {
  Queue queue = decode(space, store_.turns(space.name()));
  if (queue.claims.empty()) return queue;
  // A turn with more than its length to go was given before the store's clock was set back.
  const auto left = queue.ends - store_.now();
  if (!holds(queue) && (left <= Duration::zero() || left > queue.claims.front().length)) pass_on(queue);
  return queue;
}

void Turns::write(Group& group) const {
  for (const Queue& queue : queues_) {
    if (!queue.changed) continue;
    Value record;
    if (!queue.claims.empty()) {
      record = Value::array();
      record.push(Value::integer(queue.ends.time_since_epoch().count()));
    }
    for (const auto& [session, length] : queue.claims) {
      record.push(Value::natural(number(session)));
      record.push(Value::integer(std::chrono::ceil<StoreTime::duration>(length).count()));
    }
    group.turns.emplace_back(queue.space->name(), std::move(record));
  }
  // Joining a queue is no news to anyone.
  const bool only_joins =
      group.entries.empty() && group.added_events.empty() && std::ranges::none_of(queues_, &Queue::passed);
  group.quiet = store_.blocks() && (only_joins || std::ranges::all_of(queues_, &Queue::kept));
}

void Turns::conclude() {
  for (const Queue& queue : queues_) {
    if (queue.kept) unused_from_[queue.space->id()] = WallClock::now() + slice_patience;
  }
}

void Turns::hear(SpaceCopy& space, const Value& record, StoreNews& news) {
  const Queue queue = decode(space, record);
  if (holds(queue)) {
    awaited_.reset();
    const auto standing = standings_.find(space.id());
    if (store_.blocks() && (standing == standings_.end() || !standing->second.owed))
      unused_from_.try_emplace(space.id(), WallClock::now());
  } else if (awaited_ && awaited_->space == space.id()) {
    if (!stands_in(queue)) {
      awaited_.reset();
    } else if (std::exchange(awaited_->ends, queue.ends) != queue.ends) {
      news.turn_ends_in = queue.claims.front().length;
    }
  }
}

WallTime Turns::alarm() const {
  WallTime first = WallTime::max();
  for (const auto& [space, time] : unused_from_) first = std::min(first, time);
  return first;
}

std::optional<SpaceId> Turns::take_unused() {
  const auto unused =
      std::ranges::find_if(unused_from_, [](const auto& entry) { return entry.second <= WallClock::now(); });
  if (unused == unused_from_.end()) return std::nullopt;
  return unused_from_.extract(unused).key();
}

void Turns::withdraw() {
  for (const auto& [space, standing] : std::exchange(standings_, {})) unused_from_[space] = {};
  withdrawn_ = true;
}

void Turns::forget(SpaceId space) {
  standings_.erase(space);
  unused_from_.erase(space);
}

bool Turns::stands_in(const Queue& queue) const {
  return std::ranges::find(queue.claims, store_.session(), &Claim::session) != queue.claims.end();
}

bool Turns::holds(const Queue& queue) const {
  return !queue.claims.empty() && queue.claims.front().session == store_.session();
}

void Turns::join(Queue& queue) {
  if (stands_in(queue)) return;
  const auto [standing, first] = standings_.try_emplace(queue.space->id(), Standing{shortest_turn});
  Duration& length = standing->second.length;
  // Its last turn has run out.
  if (!first) length = std::min(2 * length, longest_turn);
  standing->second.slice_ends.reset();
  queue.claims.push_back({store_.session(), length});
  if (queue.claims.size() == 1) queue.ends = store_.now() + std::chrono::ceil<StoreTime::duration>(length);
  queue.changed = true;
}

void Turns::pass_on(Queue& queue) {
  queue.claims.erase(queue.claims.begin());
  if (!queue.claims.empty())
    queue.ends = store_.now() + std::chrono::ceil<StoreTime::duration>(queue.claims.front().length);
  queue.changed = queue.passed = true;
}

std::optional<Duration> Turns::ask(std::span<SpaceCopy* const> locked, std::span<const Slice> commits) {
  queues_.clear();
  if (store_.solitary()) return std::nullopt;
  if (!commits.empty()) awaited_.reset();
  for (SpaceCopy* space : locked) {
    queues_.push_back(read(*space));
    unused_from_.erase(space->id());
  }
  // Two sessions that each have a turn which the other needs must not wait for each other.
  if (std::ranges::any_of(queues_, [this](const Queue& queue) { return holds(queue); })) return std::nullopt;
  for (Queue& queue : queues_) {
    const SpaceId space = queue.space->id();
    if (queue.claims.empty() || !any_commit_in(space, commits)) continue;
    join(queue);
    awaited_ = {space, queue.ends};
    return queue.ends - store_.now();
  }
  return std::nullopt;
}

void Turns::note_verdicts(std::span<const Slice> commits) {
  std::vector<const Rejection*> raced;
  for (const Queue& queue : queues_) {
    for (const Rejection& rejection : queue.space->update().rejections) {
      if (rejection.raced) raced.push_back(&rejection);
    }
  }
  std::ranges::sort(raced, {}, &Rejection::commit);
  const auto is_retry = [](const Commit& commit) { return commit.extras && commit.extras->lost_races != 0; };
  for (Queue& queue : queues_) {
    const SpaceId space = queue.space->id();
    const unsigned lost = raced.empty() ? 0 : worst_loss(space, commits, raced);
    if (lost >= races_before_a_turn || (lost != 0 && holds(queue))) {
      join(queue);
      standings_.try_emplace(space, Standing{shortest_turn}).first->second.owed = true;
      continue;
    }
    const auto standing = standings_.find(space);
    const bool owed = standing != standings_.end() && standing->second.owed;
    if (lost != 0 || (owed && !any_commit(commits, is_retry))) continue;
    if (standing != standings_.end() || holds(queue)) note_served(queue, any_commit_in(space, commits));
    const auto own = [this](const Claim& claim) { return claim.session == store_.session(); };
    if (withdrawn_ && std::erase_if(queue.claims, own) != 0) queue.changed = true;
  }
}

void Turns::note_served(Queue& queue, bool busy) {
  const auto entry = standings_.extract(queue.space->id());
  if (!holds(queue)) return;
  // A session that has only waited, and has not had to retry, gains nothing from a slice.
  const bool retried = entry && (entry.mapped().owed || entry.mapped().slice_ends);
  if (!store_.blocks() || !retried || !busy || queue.claims.size() == 1) return pass_on(queue);
  const StoreTime ends =
      entry.mapped().slice_ends.value_or(std::min(store_.now() + slice_length, queue.ends));
  queue.kept = store_.now() < ends;
  if (queue.kept) {
    standings_.emplace(entry.key(), Standing{.length = shortest_turn, .slice_ends = ends});
    return;
  }
  pass_on(queue);
  // Its next commit would have it join anyway, in a transaction of its own.
  join(queue);
}

}  // namespace weft::detail
