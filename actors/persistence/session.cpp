#include "actors/persistence/session.hpp"

#include <poll.h>

#include <algorithm>
#include <utility>

namespace weft::detail {
namespace {

/// How often a store is asked again for its changes, if it answers with an error.
constexpr std::chrono::milliseconds failing_store_pause{1000};

void doze(int interrupt, std::chrono::milliseconds most) {
  pollfd bell{interrupt, POLLIN, 0};
  ::poll(&bell, 1, static_cast<int>(most.count()));
}

/// Does each item and takes it out, so that a throw leaves the list with just those that are not done.
template <class T, class Do>
void work_off(std::vector<T>& items, const Do& work) {
  auto item = items.begin();
  try {
    for (; item != items.end(); ++item) work(*item);
  } catch (...) {
    items.erase(items.begin(), item);
    throw;
  }
  items.clear();
}

}  // namespace

Session::Session(std::unique_ptr<Store> store, SessionSettings settings)
    : store_(std::move(store)),
      copies_(std::move(settings.user)),
      feed_(copies_.user()),
      arbiter_(*store_, copies_, feed_, settings.simulated || store_->blocks(), settings.short_ways,
               std::move(settings.observer)),
      loader_(*store_, copies_, settings.start == Start::resume) {}

bool Session::work(StoreNews& news) {
  try {
    if (in_doubt_) resolve_doubt(news);
    work_off(job_.definitions, [this](const Definition& definition) { define(definition); });
    work_off(job_.reject_orders, [this](const RejectOrder& order) { arbiter_.obey(order); });
    work_off(job_.streams, [this](const StreamOrder& order) { feed_.obey(order); });
    listen(news);
    if (!job_.commits.empty() || !group_.empty()) commit(news);
    give_up_turns(news);
    load(news);
    work_off(job_.questions,
             [&](const EventQuestion& question) { news.answers.push_back(answer(question)); });
    follow(news);
    away_.reset();
    return true;
  } catch (const StoreUnavailable& failure) {
    store_->rollback();
    // Whatever told us of others' commits or turns may have been lost with the connection.
    follower_.note_failure();
    job_.follow = job_.look = true;
    feed_.warn(news);
    away_ = {failure.what()};
    return false;
  }
}

bool Session::await(int interrupt) {
  const WallClock::duration left =
      std::min<WallClock::duration>(alarm() - WallClock::now(), longest_store_wait);
  const auto most = std::chrono::ceil<std::chrono::milliseconds>(std::max(left, {}));
  if (follower_.failing()) {
    // After an error, the store's own wait would connect again and ask for a look at once.
    doze(interrupt, std::min(most, failing_store_pause));
    job_.follow = true;
    return true;
  }
  const auto rest = std::chrono::floor<std::chrono::milliseconds>(follower_.rests_until() - WallClock::now());
  if (rest.count() > 0 && !turns_.involved()) {
    doze(interrupt, std::min(most, rest));
    return true;
  }
  try {
    job_.follow = store_->wait(interrupt, most);
    return true;
  } catch (const std::exception&) {
    // Following will meet the same trouble, and knows what to do about each kind.
    job_.follow = true;
    return false;
  }
}

void Session::leave() {
  if (away_ || !group_.empty()) return;
  turns_.withdraw();
  try {
    StoreNews unheard;
    give_up_turns(unheard);
  } catch (const StoreUnavailable&) {
    // The turns will run out.
    store_->rollback();
  }
}

void Session::give_up_turns(StoreNews& news) {
  while (const std::optional<SpaceId> space = turns_.take_unused()) {
    locked_ = {&copies_[*space]};
    transact(news);
  }
}

void Session::define(const Definition& definition) {
  if (definition.batch) copies_.define(*definition.batch);
  for (const SpaceId id : definition.releases) {
    if (const SpaceCopy* space = copies_.find(id)) follower_.forget(*space);
    arbiter_.forget(id);
    turns_.forget(id);
    loader_.release(id);
  }
}

/// Finds out what others have done, and whether the commits that wait for a turn should be tried again.
void Session::listen(StoreNews& news) {
  if (!job_.probes.empty()) follower_.retry_failures();
  if (job_.follow || job_.look || !job_.probes.empty() || follower_.must_review()) follower_.hear(news);
  if (waiting_.empty()) return;
  if (turns_.may_go() || job_.look || !job_.commits.empty() || !job_.questions.empty()) {
    waiting_.append(job_);
    std::swap(waiting_, job_);
  }
}

void Session::resolve_doubt(StoreNews& news) {
  bool landed = false;
  try {
    landed = store_->landed(arbiter_.group().number);
  } catch (const Error& error) {
    // Neither verdict would be known to be true, so the commits stay pending.
    if (std::exchange(doubt_failure_, error) != error) news.errors.push_back(error);
    throw StoreUnavailable(error.message());
  }
  in_doubt_ = false;
  if (landed) {
    arbiter_.conclude();
    publish_verdicts(news);
  } else {
    arbiter_.undo(locked_);
  }
}

void Session::commit(StoreNews& news) {
  move_all(job_.commits, group_);
  // A holder of a turn goes through the store, which is where the turn ends.
  if (store_->blocks() && !turns_.involved()) {
    for (SpaceCopy* space : arbiter_.judge_repeats(group_)) space->publish(news);
    if (group_.empty()) return;
  }
  choose_spaces();
  transact(news);
}

void Session::transact(StoreNews& news) {
  locked_names_.resize(locked_.size());
  std::ranges::transform(locked_, locked_names_.begin(), &SpaceCopy::name);
  try {
    store_->begin(locked_names_);
    for (SpaceCopy* space : locked_) follower_.catch_up(*space, news);
    write_group(news);
  } catch (const Error& error) {
    store_->rollback();
    arbiter_.refuse(group_, error);
  }
  publish_verdicts(news);
}

void Session::write_group(StoreNews& news) {
  const std::optional<Duration> wait = turns_.ask(locked_, group_);
  if (wait) {
    waiting_.commits = std::exchange(group_, {});
    waiting_.questions = std::exchange(job_.questions, {});
    news.turn_ends_in = wait;
  }
  try {
    Group& group = arbiter_.judge(group_);
    if (!wait) turns_.note_verdicts(group_);
    turns_.write(group);
    if (group.writes_nothing()) {
      store_->rollback();
    } else {
      in_doubt_ = true;
      store_->commit(group);
      in_doubt_ = false;
    }
  } catch (const StoreUnavailable&) {
    if (!in_doubt_) arbiter_.undo(locked_);
    throw;
  } catch (const Error&) {
    in_doubt_ = false;
    arbiter_.undo(locked_);
    throw;
  }
  arbiter_.conclude();
  turns_.conclude();
}

void Session::publish_verdicts(StoreNews& news) {
  for (SpaceCopy* space : locked_) space->publish(news);
  group_.clear();
}

void Session::choose_spaces() {
  locked_.clear();
  const auto want = [this](SpaceCopy* space) {
    if (locked_.empty() || locked_.back() != space) locked_.push_back(space);
  };
  if (copies_.all().size() == 1) {
    want(copies_.all().begin()->second);
  } else {
    for (const Slice& slice : group_) {
      for (const Commit& commit : slice.commits()) {
        want(&copies_[commit.space]);
        for (const Commit::Read& read : commit.reads.of(slice.batch->reads))
          want(copies_[read.document].space);
        if (!commit.extras) continue;
        for (const SentEvent& event : commit.extras->sent) want(&copies_[event.space]);
        for (const SpaceRevision& whole : commit.extras->whole_spaces) want(&copies_[whole.space]);
      }
    }
    std::ranges::sort(locked_, {}, &SpaceCopy::name);
    locked_.erase(std::ranges::unique(locked_).begin(), locked_.end());
  }
}

void Session::load(StoreNews& news) {
  loader_.take_due(job_.loads);
  while (!job_.loads.empty()) {
    // One that is put off is done with too, so the loads up to it are taken out before the store can throw.
    bool put_off = false;
    std::vector<Load> rest;
    work_off(job_.loads, [&](const Load& wanted) {
      if (put_off) return rest.push_back(wanted);
      put_off = !loader_.load(wanted, news);
    });
    job_.loads = std::move(rest);
    // This throws if the whole store is away, and not just that space.
    if (put_off) follower_.hear(news);
  }
}

void Session::follow(StoreNews& news) {
  // Events come first, so that the runner gets each along with what its sender wrote.
  feed_.look(*store_, job_.look, news);
  if (std::ranges::any_of(news.streams, [](const StreamNews& stream) { return !stream.events.empty(); }))
    follower_.hear(news);
  follower_.catch_up(news);
  if (follower_.must_review() && !follower_.failing()) follower_.hear(news);
  work_off(job_.probes, [&](const Probe& probe) {
    copies_[probe.space].update().probe = probe.number;
    copies_[probe.space].publish(news);
  });
  job_.look = false;
  // These last calls may have brought news for the event feed or the turns.
  job_.follow = !follower_.failing() && (feed_.has_news() || (!waiting_.empty() && turns_.may_go()));
}

EventAnswer Session::answer(const EventQuestion& question) {
  try {
    const DocumentName stream = question.stream.for_user(copies_.user());
    return {list_chosen(*store_, store_->now(), stream, question.choice, question.limit), std::nullopt};
  } catch (const Error& error) {
    return {{}, error};
  }
}

}  // namespace weft::detail
