#pragma once

#include "messages/base/clock.hpp"
#include "messages/base/paged_table.hpp"
#include "messages/base/prefetch.hpp"
#include "messages/trip.hpp"

#include <cstdint>
#include <functional>
#include <map>
#include <utility>
#include <vector>

namespace weft::detail {

/// The bounds of a pass, and the non-settling episodes of the nodes that exceed them (R9, R10).
class Budgets {
 public:
  void remove(NodeId node);

  void begin_pass();
  void begin_round();
  /// Whether the pass has had all its rounds.
  [[nodiscard]] bool closing() const { return counted_rounds_ >= rounds_per_pass; }
  [[nodiscard]] bool any_episode() const { return !members_.empty(); }

  /// The next report will note this node.
  void expect(NodeId node) const { prefetch(&accounts_[node]); }
  /// `in_loop()` says whether the node's own earlier run is among the causes of this one. Only such a node is
  /// limited in its rounds, or backed off (W2).
  template <class InLoop>
  void note(const Report::Checked& checked, Plan& plan, const InLoop& in_loop) {
    using Result = Report::Checked::Result;
    if (checked.result == Result::ran || checked.result == Result::first_run) {
      round_counts_ = round_counts_ || checked.result == Result::ran;
      Account& account = accounts_[checked.node];
      if (account.last_round < first_round_) account = {};
      if (std::exchange(account.last_round, round_) != round_ && ++account.rounds >= rounds_per_node &&
          in_loop()) {
        account.spent = true;
        plan.spent.push_back(checked.node);
      }
    }
    // The root that meets a spent node need not be the one that is in the loop.
    if (checked.result == Result::exhausted)
      (spent(checked.node) || in_loop() ? exhausted_ : postponed_).push_back(checked.node);
    if (checked.held() || !members_.empty()) note_episode(checked, plan);
  }
  /// The nodes that are in no loop, and had no turn because the pass had run out of rounds.
  std::vector<NodeId>& postponed() { return postponed_; }
  /// Backs off the nodes that were found exhausted.
  void back_off(const Clock& clock, std::vector<GateNote>& notes, Plan& plan);
  /// Ends the episodes of the nodes that have settled or gone dormant.
  void end_pass(const std::function<bool(NodeId)>& live, Plan& plan);

 private:
  static constexpr unsigned rounds_per_pass = 10;
  static constexpr unsigned rounds_per_node = 5;

  struct Account {
    std::uint64_t last_round = 0;
    /// In how many rounds of the pass of `last_round` it ran.
    unsigned rounds = 0;
    /// It has had all its rounds in that pass.
    bool spent = false;
  };
  struct Member {
    unsigned backoffs = 0;
    bool held = true;
  };

  void note_episode(const Report::Checked& checked, Plan& plan);
  [[nodiscard]] bool ran_in_this_pass(NodeId node) const {
    return accounts_[node].last_round >= first_round_;
  }
  [[nodiscard]] bool spent(NodeId node) const { return ran_in_this_pass(node) && accounts_[node].spent; }

  PagedTable<NodeId, Account> accounts_;
  std::uint64_t round_ = 1;
  std::uint64_t first_round_ = 1;
  /// A round of first runs alone is not counted: nodes that make nodes are no cycle.
  unsigned counted_rounds_ = 0;
  bool round_counts_ = false;

  std::vector<NodeId> exhausted_;
  std::vector<NodeId> postponed_;
  std::map<NodeId, Member> members_;
};

}  // namespace weft::detail
