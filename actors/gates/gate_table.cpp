#include "actors/gates/gate_table.hpp"

#include "messages/base/backoff.hpp"
#include "messages/base/invariant.hpp"

#include <algorithm>
#include <chrono>
#include <vector>

namespace weft::detail {
namespace {

constexpr Duration automatic_debounce = std::chrono::milliseconds(100);
/// How many repairs in a row a computation makes before it is backed off (R9).
constexpr unsigned free_repairs = 5;

}  // namespace

void GateTable::Entry::note(const GateNote& note) {
  using Kind = GateNote::Kind;
  switch (note.kind) {
    case Kind::policy:
      policy = note.gate;
      slow = false;
      if (began == never) began = note.time;
      break;
    case Kind::slow:
    case Kind::quick:
      slow = note.kind == Kind::slow;
      slow_max_wait = note.gate.max_wait;
      break;
    case Kind::held:
      waiting = true;
      // It was invalid before it had a gate, so nobody told us when.
      if (last_invalidated == never) first_invalidated = last_invalidated = note.time;
      break;
    case Kind::invalidated:
      first_invalidated = std::min(first_invalidated, note.time);
      last_invalidated = note.time;
      break;
    case Kind::ran:
      began = note.time;
      [[fallthrough]];
    case Kind::clean:
      first_invalidated = last_invalidated = never;
      waiting = repair_waiting = false;
      break;
    case Kind::backed_off:
      backed_off_until = note.time;
      waiting = true;
      break;
    case Kind::repaired:
    case Kind::new_input:
      repairs = note.kind == Kind::repaired ? repairs + 1 : 0;
      // The delay begins only when the next repair is wanted.
      repair_opens = repairs >= free_repairs ? never : Time{};
      break;
    case Kind::repair_held:
      if (repair_opens == never) repair_opens = later(note.time, node_backoff.after(repairs - free_repairs));
      repair_waiting = true;
      break;
    case Kind::removed:
      *this = {.policy = {}, .wake = wake};
      break;
  }
}

GateWindow GateTable::Entry::window() const {
  const Time floor = std::max(backed_off_until, began == never ? Time{} : later(began, policy.throttle));
  const bool automatic = policy.debounce == Duration{} && slow;
  const Duration debounce = automatic ? automatic_debounce : policy.debounce;
  if (debounce == Duration{}) return {floor, floor, repair_opens};
  const Duration max_wait = automatic && policy.max_wait == Duration{} ? slow_max_wait : policy.max_wait;
  const Time deadline = max_wait == Duration{} ? never : later(first_invalidated, max_wait);
  return {std::max(floor, std::min(later(last_invalidated, debounce), deadline)), std::max(floor, deadline),
          repair_opens};
}

bool GateTable::Entry::idle(Time now) const {
  return policy == Gate{} && !slow && repairs == 0 && wake == never && backed_off_until <= now;
}

GateAnswer GateTable::answer(const GateQuery& query, Time now) {
  settle_due_ = query.settle_due;
  GateAnswer answer;
  std::vector<NodeId> touched;
  for (const GateNote& note : query.notes) {
    Entry& entry = entries_[note.node];
    if (note.kind == GateNote::Kind::repair_held && entry.repairs == free_repairs &&
        entry.repair_opens == never)
      answer.non_settling.push_back(note.node);
    entry.note(note);
    if (note.kind == GateNote::Kind::backed_off && entry.last_invalidated == never) {
      entry.note({GateNote::Kind::invalidated, note.node, now});
    }
    reschedule(note.node, entry);
    touched.push_back(note.node);
  }

  while (!wakes_.empty() && wakes_.begin()->first <= now) {
    const NodeId node = wakes_.begin()->second;
    Entry& entry = entries_.at(node);
    entry.waiting = entry.repair_waiting = false;
    reschedule(node, entry);
    answer.opened.push_back(node);
    touched.push_back(node);
  }

  for (const NodeId node : touched) {
    const auto found = entries_.find(node);
    if (found == entries_.end()) continue;
    const bool gated = !found->second.idle(now);
    answer.statuses.push_back({node, gated, found->second.window()});
    if (!gated) entries_.erase(found);
  }
  answer.next_wake = next_wake();
  return answer;
}

void GateTable::reschedule(NodeId node, Entry& entry) {
  const Time wake = std::min(entry.waiting ? entry.window().opens : never,
                             entry.repair_waiting ? entry.repair_opens : never);
  if (wake == entry.wake) return;
  wakes_.erase({entry.wake, node});
  entry.wake = wake;
  if (wake != never) wakes_.emplace(wake, node);
}

Time GateTable::next_wake() const {
  return std::min(settle_due_, wakes_.empty() ? never : wakes_.begin()->first);
}

void GateTable::check_invariants() const {
  std::size_t scheduled = 0;
  for (const auto& [node, entry] : entries_) {
    require(!entry.waiting || entry.wake <= entry.window().opens, "a held node is woken when its gate opens");
    if (entry.wake == never) continue;
    ++scheduled;
    require(wakes_.contains({entry.wake, node}), "a node's wake is scheduled");
  }
  require(scheduled == wakes_.size(), "every wake belongs to a node");
}

}  // namespace weft::detail
