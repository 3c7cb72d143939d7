#pragma once

#include "actors/persistence/job.hpp"
#include "messages/base/clock.hpp"
#include "messages/commit_messages.hpp"

#include <functional>
#include <map>
#include <string>
#include <utility>
#include <vector>

namespace weft::detail {

/// How slow a simulation makes the store.
struct Latency {
  std::function<Duration(const std::string& space)> round_trip;
  /// Has persistence sent a `Doorbell` at that time.
  std::function<void(Time)> wake;
  const Clock* clock;
};

/// Commits and updates on their way, each for half of its space's round trip. They do not queue for each
/// other, except to keep the order that `Network` promises.
class Transit {
 public:
  explicit Transit(Latency latency) : latency_(std::move(latency)) {}

  void send(const Slice& slice, const std::vector<std::string>& space_names);
  void send(Update update, const std::string& space_name);
  std::vector<Slice> arrived_commits();
  std::vector<Update> arrived_updates();
  /// Drops the updates about the spaces that it releases.
  void drop_updates(const Definition& definition) {
    std::erase_if(updates_, [&](const auto& entry) { return definition.frees(entry.second.space); });
  }
  /// The store has answered what `arrived_commits` last gave.
  void answered() { lateness_ = {}; }

 private:
  Time book(Time due, Time& latest) const;

  Latency latency_;
  std::multimap<Time, Slice> commits_;
  std::multimap<Time, Update> updates_;
  std::map<std::pair<SpaceId, CommitId>, Time> due_of_;
  /// By space, when the last to leave is due.
  std::vector<Time> latest_commit_, latest_update_;
  /// How long a body kept the latest commits from being looked at. Their verdicts make up for it.
  Duration lateness_{};
};

}  // namespace weft::detail
