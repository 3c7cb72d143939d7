#include "actors/settle/budgets.hpp"

#include "messages/base/backoff.hpp"

#include <algorithm>
#include <utility>

namespace weft::detail {

using Result = Report::Checked::Result;

void Budgets::remove(NodeId node) {
  accounts_[node] = {};
  members_.erase(node);
  std::erase(exhausted_, node);
  std::erase(postponed_, node);
}

void Budgets::begin_pass() {
  first_round_ = ++round_;
  counted_rounds_ = 0;
  round_counts_ = false;
}

void Budgets::begin_round() {
  ++round_;
  if (std::exchange(round_counts_, false)) ++counted_rounds_;
}

void Budgets::note_episode(const Report::Checked& checked, Plan& plan) {
  const NodeId node = checked.node;
  if (checked.result == Result::repairing && members_.try_emplace(node).second)
    plan.episodes.push_back({node, true});
  if (const auto member = members_.find(node); member != members_.end()) member->second.held = checked.held();
}

void Budgets::back_off(const Clock& clock, std::vector<GateNote>& notes, Plan& plan) {
  if (exhausted_.empty()) return;
  const Time now = clock.now();
  std::ranges::sort(exhausted_);
  exhausted_.erase(std::ranges::unique(exhausted_).begin(), exhausted_.end());

  // A cycle may stop at a different member each time. That one carries on the episode of the one it relieves.
  unsigned inherited = 0;
  for (const auto& [node, member] : members_) {
    if (!member.held && ran_in_this_pass(node)) inherited = std::max(inherited, member.backoffs);
  }
  for (const NodeId node : exhausted_) {
    const auto [member, joined] = members_.try_emplace(node, Member{inherited});
    if (joined) plan.episodes.push_back({node, true});
    if (joined && inherited == 0) plan.non_settling.push_back(node);
    notes.push_back(
        {GateNote::Kind::backed_off, node, later(now, node_backoff.after(member->second.backoffs++))});
  }
  exhausted_.clear();
}

void Budgets::end_pass(const std::function<bool(NodeId)>& live, Plan& plan) {
  std::erase_if(members_, [&](const auto& entry) {
    const auto& [node, member] = entry;
    if (member.held && live(node)) return false;
    plan.episodes.push_back({node, false});
    return true;
  });
}

}  // namespace weft::detail
