#pragma once

#include "actors/settle/root_queue.hpp"
#include "messages/trip.hpp"

#include <cstdint>
#include <map>
#include <set>
#include <utility>
#include <vector>

namespace weft::detail {

/// The tree of effect queues, and which phases each of them runs now (B1, B4, B5). A queue has the id of its
/// boundary, and `NodeId::none` is the root, which runs everything.
class QueueTree {
 public:
  /// What holds for a queue, taking its ancestors into account.
  struct Standing {
    Phases phases;
    /// It runs only when nothing else can.
    bool idle = false;
    Ref<const QueuePlace> place;
  };

  void note(const QueueNote& note, Time now);
  void join(NodeId queue, NodeId member);
  void leave(NodeId queue, NodeId member);
  [[nodiscard]] const Standing& standing(NodeId queue) const {
    return queue == NodeId::none ? root_ : queues_.at(queue).standing;
  }

  /// Asks for a flush of each interval queue that is due.
  void tick(Time now);
  [[nodiscard]] Time due() const { return intervals_.empty() ? never : intervals_.begin()->first; }
  /// A flush opens its queue from the beginning of a pass to its end.
  void begin_flushes();
  /// An event may end a pass before the idle effects have had their turn. A flush over some then goes on.
  void end_flushes(bool idle_work_left);
  [[nodiscard]] bool flushing() const { return !flushing_.empty(); }

  /// The members whose standing has changed. The caller clears it.
  std::vector<NodeId>& affected() { return affected_; }
  void check_invariants() const;

 private:
  struct Queue {
    NodeId parent = NodeId::none;
    Phases own;
    bool flushing = false;
    Duration every{};
    Time next_flush = never;
    Standing standing;
    std::set<NodeId> children;
    std::set<NodeId> members;
  };

  void add(const QueueNote& note, Time now);
  void remove(NodeId id);
  void update(NodeId top);
  [[nodiscard]] bool has_idle_queue(NodeId top) const;
  [[nodiscard]] Phases phases_of(const Queue& queue) const;

  Standing root_;
  std::map<NodeId, Queue> queues_;
  std::uint64_t created_ = 0;
  std::set<std::pair<Time, NodeId>> intervals_;
  std::set<NodeId> to_flush_;
  std::set<NodeId> flushing_;
  std::vector<NodeId> affected_;
};

}  // namespace weft::detail
