#pragma once

#include "actors/persistence/arbiter.hpp"
#include "actors/persistence/job.hpp"
#include "actors/persistence/space_copies.hpp"
#include "actors/persistence/store.hpp"
#include "actors/persistence/turns.hpp"

#include <memory>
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

  /// Does the job. Returns false if the store was unavailable: the rest is kept for the next call.
  bool work(StoreNews& news);
  /// Sleeps until others may have committed or `interrupt` is readable. Returns false as `work` does.
  bool await(int interrupt);

  void check_invariants() const { arbiter_.check_invariants(); }

 private:
  void resolve_doubt(StoreNews& news);
  void commit(StoreNews& news);
  void write_group(StoreNews& news);
  void publish_verdicts(StoreNews& news);
  void choose_spaces();
  void catch_up(SpaceCopy& space, StoreNews& news);
  void follow(StoreNews& news);
  void load(SpaceCopy& space, StoreNews& news);
  EventAnswer answer(const EventQuestion& question);

  std::unique_ptr<Store> store_;
  SpaceCopies copies_;
  EventFeed feed_;
  Arbiter arbiter_;
  Turns turns_{*store_};
  bool wants_observations_;
  Job job_;
  /// What waits for another runtime's turn to end. Any new job has it tried again.
  Job waiting_;

  /// The commits of the group in progress.
  std::vector<Slice> group_;
  /// The group was sent, and its answer lost.
  bool in_doubt_ = false;
  std::vector<SpaceCopy*> locked_;
  std::vector<std::string> locked_names_;
  /// The last failure to follow others, so that one which lasts is reported once.
  std::optional<Error> follow_failure_;
};

}  // namespace weft::detail
