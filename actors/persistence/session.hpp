#pragma once

#include "actors/persistence/arbiter.hpp"
#include "actors/persistence/following/follower.hpp"
#include "actors/persistence/following/loader.hpp"
#include "actors/persistence/job.hpp"
#include "actors/persistence/outage.hpp"
#include "actors/persistence/space_copies.hpp"
#include "actors/persistence/store.hpp"
#include "actors/persistence/turns.hpp"

#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace weft::detail {

struct SessionSettings {
  std::string user;
  Start start = Start::resume;
  /// Its store's calls may fail though they do not block, as under a simulation.
  bool simulated = false;
  CommitObserver observer{};
  ShortWays short_ways = ShortWays::all;
};

/// One runtime's dealings with its store: it loads spaces, follows others' commits, and commits in groups.
/// It rides out a store that is unavailable, and never applies a commit twice (S4).
class Session {
 public:
  Session(std::unique_ptr<Store> store, SessionSettings settings);

  [[nodiscard]] Store& store() { return *store_; }
  /// What is still to be done. Callers add to it.
  [[nodiscard]] Job& job() { return job_; }
  /// Whether `work` has nothing to do for now.
  [[nodiscard]] bool idle() const { return job_.empty() && WallClock::now() < alarm(); }

  /// Does the job. Returns false if the store was unavailable: the rest is kept for the next call.
  bool work(StoreNews& news);
  /// What the last `work` has left undone, if anything.
  [[nodiscard]] std::optional<Trouble> trouble() const { return away_ ? away_ : loader_.trouble(); }
  /// Sleeps until others may have committed, the session has work of its own, or `interrupt` is readable.
  /// Returns false as `work` does.
  bool await(int interrupt);
  /// The runtime has stopped. Leaves the queues for turns, where the others would wait for it.
  void leave();

  void check_invariants() const { arbiter_.check_invariants(); }

 private:
  [[nodiscard]] WallTime alarm() const { return std::min(turns_.alarm(), loader_.alarm()); }
  void define(const Definition& definition);
  void listen(StoreNews& news);
  void resolve_doubt(StoreNews& news);
  void commit(StoreNews& news);
  void give_up_turns(StoreNews& news);
  void transact(StoreNews& news);
  void write_group(StoreNews& news);
  void publish_verdicts(StoreNews& news);
  void choose_spaces();
  void load(StoreNews& news);
  void follow(StoreNews& news);
  EventAnswer answer(const EventQuestion& question);

  std::unique_ptr<Store> store_;
  SpaceCopies copies_;
  EventFeed feed_;
  Arbiter arbiter_;
  Turns turns_{*store_};
  Follower follower_{*store_, copies_, feed_, turns_};
  Loader loader_;
  Job job_;
  /// The commits that wait for another runtime's turn to end, and the questions behind them.
  Job waiting_;

  /// The commits of the group in progress.
  std::vector<Slice> group_;
  /// The group was sent, and its answer lost.
  bool in_doubt_ = false;
  std::vector<SpaceCopy*> locked_;
  std::vector<std::string> locked_names_;
  /// The last failure to find out whether a group landed, so that one which lasts is reported once.
  std::optional<Error> doubt_failure_;
  std::optional<Trouble> away_;
};

}  // namespace weft::detail
