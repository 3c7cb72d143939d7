#include "actors/persistence/following/follower.hpp"

#include <algorithm>
#include <utility>

namespace weft::detail {
namespace {

/// How many spaces one call of the store asks about.
constexpr std::size_t heads_at_once = 1000;
/// The rest that following one operation earns, and the longest rest.
constexpr std::chrono::microseconds rest_per_operation{25};
constexpr std::chrono::microseconds longest_rest{10'000};
/// How many documents a `StoreStatus` lists.
constexpr std::size_t most_changed = 1000;
constexpr const char* forgotten_reason = "it does not know of this runtime's start or of its latest commit";

}  // namespace

void Follower::hear(StoreNews& news) {
  if (store_.solitary()) return;
  try {
    if (!must_review()) {
      for (const SpaceHead& head : store_.changes()) note(head, news);
    }
    if (must_review()) review(news);
    failing_ = false;
    if (unreadable_.empty() && behind_.empty()) last_failure_.reset();
  } catch (const Error& error) {
    report(error, news);
    failing_ = review_due_ = true;
  }
}

void Follower::note(const SpaceHead& head, StoreNews& news) {
  feed_.note_last_place(head.space, head.last_place);
  SpaceCopy* space = copies_.find(head.space);
  if (space == nullptr) return;
  turns_.hear(*space, head.turns, news);
  if (!space->loaded() || space->trail().head() == head.point) return;
  const auto failed = unreadable_.find(space->name());
  if (failed == unreadable_.end() || failed->second != head.point) behind_[space->name()] = head.point;
}

void Follower::review(StoreNews& news) {
  review_due_ = true;
  session_forgotten_ = store_.resume() || session_forgotten_;
  // Events that this session has seen handled may be waiting again.
  feed_.rewind();
  compare_heads(news);
  catch_up(news);
  if (session_forgotten_ || loss_told_) {
    if (!std::exchange(loss_told_, true)) {
      news.statuses.push_back({StoreStatus::Kind::history_lost, forgotten_reason});
    }
    store_.renew_session();
    news.session = store_.session();
  }
  review_due_ = session_forgotten_ = loss_told_ = false;
}

void Follower::compare_heads(StoreNews& news) {
  const SpaceCopies::ByName& all = copies_.all();
  for (auto copy = all.begin(); copy != all.end();) {
    std::vector<std::string> names;
    for (; copy != all.end() && names.size() < heads_at_once; ++copy) names.emplace_back(copy->first);
    std::vector<SpaceHead> heads = store_.heads(names);
    std::ranges::sort(heads, {}, &SpaceHead::space);
    auto head = heads.begin();
    for (const std::string& name : names) {
      const bool written = head != heads.end() && head->space == name;
      note(written ? *head++ : SpaceHead{name}, news);
    }
  }
}

void Follower::catch_up(StoreNews& news) {
  if (behind_.empty()) return;
  const std::size_t before = followed_;
  while (!behind_.empty()) {
    const auto [name, head] = *behind_.begin();
    try {
      catch_up(*copies_.find(name), news);
    } catch (const Error& error) {
      report(error, news);
      unreadable_[name] = head;
    }
    behind_.erase(name);
  }
  const auto operations = static_cast<std::int64_t>(followed_ - before);
  rests_until_ = WallClock::now() + std::min(operations * rest_per_operation, longest_rest);
}

void Follower::catch_up(SpaceCopy& space, StoreNews& news) {
  if (!space.loaded() || store_.solitary()) return;
  if (const auto entries = store_.since(space.name(), space.trail().head())) {
    space.follow(*entries);
    for (const LogEntry& entry : *entries) followed_ += entry.operations.size();
  } else {
    reload(space, news);
  }
  space.publish(news);
  forget(space);
}

void Follower::reload(SpaceCopy& space, StoreNews& news) {
  const Trail& trail = space.trail();
  SpaceImage image = store_.load(space.name(), copies_.user());
  const std::vector<LogPoint> points = store_.trail(space.name(), trail.oldest(), trail.head().sequence);
  const std::uint64_t lost = trail.lost_by(image.head.sequence, points);
  // A log that has been trimmed past all that the copy has seen cannot say whether it went the same way.
  const bool suspect = session_forgotten_ && points.empty();
  space.install(std::move(image));
  if (lost == 0 && !suspect) return;

  StoreStatus status{
      StoreStatus::Kind::history_lost,
      suspect ? forgotten_reason : "its log does not have the entries that this runtime has seen",
      space.name(), lost};
  for (const Update::Document& document : space.update().documents) {
    if (status.changed.size() == most_changed) break;
    status.changed.push_back(AddressParts::join(document.name));
  }
  news.statuses.push_back(std::move(status));
  loss_told_ = review_due_ = true;
}

void Follower::forget(const SpaceCopy& space) {
  behind_.erase(space.name());
  unreadable_.erase(space.name());
}

void Follower::report(const Error& error, StoreNews& news) {
  if (std::exchange(last_failure_, error) != error) news.errors.push_back(error);
}

}  // namespace weft::detail
