#pragma once

#include "messages/gate_messages.hpp"

#include <map>
#include <set>
#include <utility>

namespace weft::detail {

/// The policies of the gated nodes, and when each is eligible (G1, G2, R9, R10).
class GateTable {
 public:
  GateAnswer answer(const GateQuery& query, Time now);
  /// What the one wake timer should be set to.
  [[nodiscard]] Time next_wake() const;
  void check_invariants() const;

 private:
  struct Entry {
    Gate policy;
    bool slow = false;
    /// The longest wait of the automatic debounce.
    Duration slow_max_wait{};
    /// The first and the latest invalidation since it was last clean, or `never`.
    Time first_invalidated = never;
    Time last_invalidated = never;
    Time began = never;
    Time backed_off_until{};
    /// It was held, and has not been woken since.
    bool waiting = false;
    /// How often it has repaired its output since an input last changed, and when it may next (R9).
    unsigned repairs = 0;
    Time repair_opens{};
    /// A repair was held, and has not been woken since.
    bool repair_waiting = false;
    /// Its key in `wakes_`.
    Time wake = never;

    void note(const GateNote& note);
    [[nodiscard]] GateWindow window() const;
    [[nodiscard]] bool idle(Time now) const;
  };

  void reschedule(NodeId node, Entry& entry);

  std::map<NodeId, Entry> entries_;
  std::set<std::pair<Time, NodeId>> wakes_;
  Time settle_due_ = never;
};

}  // namespace weft::detail
