#pragma once

#include "actors/runner/nodes/node_table.hpp"
#include "actors/runner/replica/replica.hpp"

#include <cstddef>
#include <span>
#include <vector>

namespace weft::detail {

/// Works out what a run rests on, and tells the store (S2, H1). That is what the run read, and what the
/// computations behind those reads have read, however far upstream.
class Premises {
 public:
  struct Parts {
    DocumentTable& documents;
    PendingCommits& pending;
    Replica& replica;
    NodeTable& nodes;
  };

  enum class Search : std::uint8_t {
    /// For a computation that only stores its result. That is checked against its direct inputs and is made
    /// again when they change, so the search goes only behind failures and `@local` outputs.
    for_output,
    /// Behind every computation, until that gets costly.
    quick,
    thorough,
  };

  explicit Premises(const Parts& parts) : parts_(parts) {}

  /// Finds the premises of a run, in place of the last run's. They hold until anything else runs.
  void gather(std::span<const Read> tracked, std::span<const Read> untracked, Search search);
  /// A space where a pending commit that they rest on will be decided, or null.
  [[nodiscard]] Space* pending_space() const;
  /// That, or else any space that they are in. Null if they are all `@local`, and certain.
  [[nodiscard]] Space* any_space() const;
  /// Adds them to the open commit, which is in that space.
  void add_to_commit(const Space& space);
  /// The open commit waits for that one, and conflicts if it is rejected.
  void add_origin(SpaceCommit origin);

 private:
  void gather(const Read& read);
  void look_behind(Node* writer);

  Parts parts_;
  Search search_ = Search::quick;
  /// The computations whose reads are to be gathered, each `listed` meanwhile.
  std::vector<Node*> behind_;
  std::vector<const Read*> stored_;
  /// The pending commits whose writes to `@local` documents were read.
  std::vector<SpaceCommit> origins_;
  /// The search has met its bound, so the run rests on all of every loaded space.
  bool cut_short_ = false;
};

}  // namespace weft::detail
