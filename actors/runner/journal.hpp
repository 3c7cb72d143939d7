#pragma once

#include "actors/runner/node.hpp"
#include "messages/commit_messages.hpp"
#include "messages/trip.hpp"

#include <cstdint>

namespace weft::detail {

/// What the runner has to tell its neighbours, and how far what they last told it still holds.
class Journal {
 public:
  /// For the ring.
  Report report;
  /// For persistence, apart from commits.
  StoreRequest request;

  [[nodiscard]] Tick now() const { return tick_; }
  Tick advance() { return tick_ = next(tick_); }

  // Settle's marks cover the changes that computations make within their surfaces, and no others. After any
  // other change the runner ends its plan as soon as it can. Until then it trusts no node that it has not
  // checked since: that is slower, and never stale.

  void distrust_marks() { trusted_since_ = ++epoch_; }
  void trust_marks() { trusted_since_ = 0; }
  [[nodiscard]] bool marks_hold() const { return trusted_since_ == 0; }
  [[nodiscard]] bool trusts(const Node& node) const { return node.checked_in >= trusted_since_; }
  [[nodiscard]] std::uint64_t epoch() const { return epoch_; }
  std::uint64_t begin_epoch() { return ++epoch_; }

  /// Has settle treat a node as invalid, though nothing that it read has changed.
  void force(Node& node) {
    node.suspect = true;
    report.forced.push_back(node.id);
    distrust_marks();
  }

  /// The same, and it must run.
  void invalidate(Node& node) {
    node.must_run = true;
    force(node);
  }
  /// Has settle treat a node as a suspect.
  void recheck(Node& node) {
    node.suspect = true;
    report.to_recheck.push_back(node.id);
    distrust_marks();
  }

  /// Asks for a space, unless that has been done.
  void load(Space& space) {
    if (space.state != Space::State::untouched) return;
    space.state = Space::State::loading;
    request.loads.emplace_back(space.id, space.name);
    ++unanswered;
  }
  /// Loads that have no answer yet.
  std::size_t unanswered = 0;
  /// Persistence has failed to reach the store, and is trying again.
  bool store_away = false;
  /// How often a gate has held a node.
  std::uint64_t gate_holds = 0;

 private:
  Tick tick_{1};
  std::uint64_t epoch_ = 1;
  std::uint64_t trusted_since_ = 0;
};

}  // namespace weft::detail
