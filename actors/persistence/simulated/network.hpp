#pragma once

#include "actors/persistence/job.hpp"
#include "actors/persistence/simulated/transit.hpp"
#include "messages/commit_messages.hpp"

#include <map>
#include <optional>
#include <string>
#include <vector>

namespace weft::detail {

/// The way between a runtime and its session. It passes everything straight on, unless a simulation holds or
/// delays it.
///
/// Each space keeps its order, and a commit never overtakes one of another space that it must follow (S1).
class Network {
 public:
  explicit Network(std::optional<Latency> latency) : transit_(std::move(latency)) {}

  /// Adds what may go to `job`.
  void send(StoreRequest request, Job& job);
  /// Takes out of `news` what is held or delayed.
  void receive(StoreNews& news);
  /// Adds what the order sets free to `job` and `news`.
  void obey(const NetworkOrder& order, Job& job, StoreNews& news);
  /// Adds what has been delayed long enough to `job` and `news`.
  void arrive(Job& job, StoreNews& news);

  void check_invariants() const;

 private:
  struct Hold {
    bool outgoing = false;
    bool incoming = false;
  };

  [[nodiscard]] Hold hold_of(SpaceId space) const;
  void release(std::vector<SpaceId> spaces, Job& job);
  void pass_or_keep(const Slice& slice, Job& job);
  void pass_or_keep(std::vector<Update> updates, StoreNews& news);

  std::optional<Transit> transit_;
  std::vector<std::string> space_names_;
  Hold everywhere_;
  std::map<std::string, Hold> by_space_;

  std::vector<Slice> kept_commits_;
  /// Of each space, the first commit that is kept.
  std::map<SpaceId, CommitId> first_kept_;
  std::vector<Update> kept_updates_;
};

}  // namespace weft::detail
