#include "actors/persistence/session.hpp"

#include <algorithm>
#include <iterator>
#include <utility>

namespace weft::detail {
namespace {

bool writes_nothing(const Group& group) {
  return !group.concerns_others() && group.receipts.empty() && group.observations.empty() &&
         group.changed_events.empty() && group.removed_events.empty();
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
      wants_observations_(settings.start == Start::resume) {}

bool Session::work(StoreNews& news) {
  if (!waiting_.empty()) {
    waiting_.append(job_);
    std::swap(waiting_, job_);
  }
  try {
    if (in_doubt_) resolve_doubt(news);
    work_off(job_.definitions, [this](const Ref<const Batch>& batch) { copies_.define(*batch); });
    work_off(job_.reject_orders, [this](const RejectOrder& order) { arbiter_.obey(order); });
    work_off(job_.streams, [this](const StreamOrder& order) { feed_.obey(order); });
    if (!job_.commits.empty() || !group_.empty()) commit(news);
    work_off(job_.loads, [&](const auto& space) { load(copies_.define(space.first, space.second), news); });
    work_off(job_.questions,
             [&](const EventQuestion& question) { news.answers.push_back(answer(question)); });
    job_.follow = job_.follow || !job_.probes.empty();
    // Events come first, so that the runner gets each along with what its sender wrote.
    feed_.look(*store_, job_.follow, job_.look, news);
    job_.look = false;
    const auto found_any = [](const StreamNews& stream) { return !stream.events.empty(); };
    job_.follow = job_.follow || std::ranges::any_of(news.streams, found_any);
    if (job_.follow) follow(news);
    work_off(job_.probes, [&](const Probe& probe) {
      copies_[probe.space].update().probe = probe.number;
      copies_[probe.space].publish(news);
    });
    return true;
  } catch (const StoreUnavailable&) {
    store_->rollback();
    // Whatever told us of others' commits may have been lost with the connection.
    job_.follow = true;
    feed_.warn(news);
    return false;
  }
}

bool Session::await(int interrupt) {
  try {
    job_.follow = store_->wait(interrupt);
    return true;
  } catch (const std::exception&) {
    // Following will meet the same trouble, and knows what to do about each kind.
    job_.follow = true;
    return false;
  }
}

void Session::resolve_doubt(StoreNews& news) {
  bool landed = false;
  try {
    landed = store_->landed(arbiter_.group().number);
  } catch (const Error& error) {
    // Neither verdict would be known to be true, so the commits stay pending.
    if (std::exchange(follow_failure_, error) != error) news.errors.push_back(error);
    throw StoreUnavailable(error.message());
  }
  in_doubt_ = false;
  if (landed) {
    arbiter_.conclude();
    publish_verdicts(news);
  } else {
    arbiter_.undo();
  }
}

void Session::commit(StoreNews& news) {
  std::ranges::move(job_.commits, std::back_inserter(group_));
  job_.commits.clear();
  choose_spaces();
  try {
    store_->begin(locked_names_);
    for (SpaceCopy* space : locked_) catch_up(*space, news);
    write_group(news);
  } catch (const Error& error) {
    store_->rollback();
    arbiter_.refuse(group_, error);
  }
  publish_verdicts(news);
}

void Session::write_group(StoreNews& news) {
  if (const std::optional<Duration> wait = turns_.ask(locked_, group_)) {
    waiting_.commits = std::exchange(group_, {});
    waiting_.questions = std::exchange(job_.questions, {});
    news.turn_ends_in = wait;
  }
  try {
    Group& group = arbiter_.judge(group_);
    if (!group_.empty()) turns_.note_verdicts(group_);
    turns_.write(group);
    if (writes_nothing(group)) {
      store_->rollback();
    } else {
      in_doubt_ = true;
      store_->commit(group);
      in_doubt_ = false;
    }
  } catch (const StoreUnavailable&) {
    if (!in_doubt_) arbiter_.undo();
    throw;
  } catch (const Error&) {
    in_doubt_ = false;
    arbiter_.undo();
    throw;
  }
  arbiter_.conclude();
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
    want(copies_.all().front());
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
  locked_names_.resize(locked_.size());
  std::ranges::transform(locked_, locked_names_.begin(), &SpaceCopy::name);
}

void Session::catch_up(SpaceCopy& space, StoreNews& news) {
  if (!space.loaded() || store_->solitary()) return;
  if (const auto entries = store_->since(space.name(), space.sequence())) {
    space.follow(*entries);
  } else {
    space.install(store_->load(space.name(), copies_.user()));
  }
  space.publish(news);
}

void Session::follow(StoreNews& news) {
  try {
    for (SpaceCopy* space : copies_.all()) catch_up(*space, news);
    follow_failure_.reset();
  } catch (const Error& error) {
    if (std::exchange(follow_failure_, error) != error) news.errors.push_back(error);
  }
  job_.follow = false;
}

void Session::load(SpaceCopy& space, StoreNews& news) {
  Update& update = space.update();
  std::vector<StoredObservation> observations;
  try {
    if (wants_observations_) observations = store_->observations(space.name(), copies_.user());
  } catch (const Error&) {
    // Without them its nodes start fresh, which is safe.
    observations.clear();
  }
  try {
    space.install(store_->load(space.name(), copies_.user()));
  } catch (const Error& error) {
    update.failure = error;
  }
  for (auto& [output, record] : observations)
    update.observations.emplace_back(output.for_user({}), std::move(record));
  update.loaded = true;
  space.publish(news);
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
