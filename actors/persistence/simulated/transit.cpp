#include "actors/persistence/simulated/transit.hpp"

#include <algorithm>

namespace weft::detail {

Time Transit::book(Time due, Time& latest) const {
  latest = std::max(latest, due);
  latency_.wake(latest);
  return latest;
}

void Transit::send(const Slice& slice, const std::vector<std::string>& space_names) {
  for (std::size_t position = slice.begin; position < slice.end; ++position) {
    const Commit& commit = slice.batch->commits[position];
    Time due = later(latency_.clock->now(), latency_.round_trip(space_names.at(number(commit.space))) / 2);
    if (commit.extras) {
      for (const SpaceCommit& earlier : commit.extras->after) {
        const auto found = due_of_.find({earlier.space, earlier.commit});
        if (found != due_of_.end()) due = std::max(due, found->second);
      }
    }
    due = book(due, slot(latest_commit_, commit.space));
    due_of_[{commit.space, commit.id}] = due;
    commits_.emplace(due, Slice{slice.batch, position, position + 1});
  }
}

void Transit::send(Update update, const std::string& space_name) {
  const Time due = later(latency_.clock->now() - lateness_, latency_.round_trip(space_name) / 2);
  Time& latest = slot(latest_update_, update.space);
  updates_.emplace(book(due, latest), std::move(update));
}

std::vector<Slice> Transit::arrived_commits() {
  const Time now = latency_.clock->now();
  std::vector<Slice> arrived;
  while (!commits_.empty() && commits_.begin()->first <= now) {
    auto entry = commits_.extract(commits_.begin());
    lateness_ = now - entry.key();
    const Commit& commit = entry.mapped().commits().front();
    due_of_.erase({commit.space, commit.id});
    arrived.push_back(std::move(entry.mapped()));
  }
  return arrived;
}

std::vector<Update> Transit::arrived_updates() {
  std::vector<Update> arrived;
  while (!updates_.empty() && updates_.begin()->first <= latency_.clock->now())
    arrived.push_back(std::move(updates_.extract(updates_.begin()).mapped()));
  return arrived;
}

}  // namespace weft::detail
