#include "actors/settle/queue_tree.hpp"

#include "messages/base/invariant.hpp"

namespace weft::detail {

void QueueTree::note(const QueueNote& note, Time now) {
  switch (note.kind) {
    case QueueNote::Kind::added:
      add(note, now);
      break;
    case QueueNote::Kind::phases:
      queues_.at(note.queue).own = note.phases;
      update(note.queue);
      break;
    case QueueNote::Kind::flush:
      to_flush_.insert(note.queue);
      break;
    case QueueNote::Kind::removed:
      remove(note.queue);
      break;
  }
}

void QueueTree::add(const QueueNote& note, Time now) {
  Queue& queue = queues_[note.queue];
  queue.parent = note.parent;
  queue.own = note.phases;
  const Standing& above = standing(note.parent);
  auto place = Ref<QueuePlace>::make();
  if (above.place) place->ancestry = above.place->ancestry;
  place->ancestry.push_back(++created_);
  queue.standing = {phases_of(queue), note.idle || above.idle, std::move(place)};
  if (note.parent != NodeId::none) queues_.at(note.parent).children.insert(note.queue);
  if (note.every == Duration{}) return;
  queue.every = note.every;
  intervals_.emplace(queue.next_flush = later(now, note.every), note.queue);
}

/// Its members and its child queues have gone before it.
void QueueTree::remove(NodeId id) {
  const Queue& queue = queues_.at(id);
  if (queue.parent != NodeId::none) queues_.at(queue.parent).children.erase(id);
  intervals_.erase({queue.next_flush, id});
  to_flush_.erase(id);
  flushing_.erase(id);
  queues_.erase(id);
}

void QueueTree::join(NodeId queue, NodeId member) {
  if (queue != NodeId::none) queues_.at(queue).members.insert(member);
}

void QueueTree::leave(NodeId queue, NodeId member) {
  if (queue != NodeId::none) queues_.at(queue).members.erase(member);
}

Phases QueueTree::phases_of(const Queue& queue) const {
  const Phases above = standing(queue.parent).phases;
  const Phases own = queue.flushing ? Phases{} : queue.own;
  // A queue that demands nothing has nothing to act on.
  const bool pure = above.pure && own.pure;
  return {pure, pure && above.render && own.render, pure && above.user && own.user};
}

void QueueTree::update(NodeId top) {
  for (std::vector<NodeId> stack{top}; !stack.empty();) {
    Queue& queue = queues_.at(stack.back());
    stack.pop_back();
    const Phases phases = phases_of(queue);
    if (std::exchange(queue.standing.phases, phases) == phases) continue;
    affected_.insert(affected_.end(), queue.members.begin(), queue.members.end());
    stack.insert(stack.end(), queue.children.begin(), queue.children.end());
  }
}

void QueueTree::tick(Time now) {
  while (due() <= now) {
    const NodeId id = intervals_.begin()->second;
    intervals_.erase(intervals_.begin());
    Queue& queue = queues_.at(id);
    // Periods that were missed are not made up for, and the beat stays where it was.
    queue.next_flush = later(now, queue.every - (now - queue.next_flush) % queue.every);
    intervals_.emplace(queue.next_flush, id);
    to_flush_.insert(id);
  }
}

void QueueTree::begin_flushes() {
  for (const NodeId id : to_flush_) {
    queues_.at(id).flushing = true;
    update(id);
  }
  flushing_.merge(to_flush_);
  to_flush_.clear();
}

void QueueTree::end_flushes(bool idle_work_left) {
  std::erase_if(flushing_, [&](NodeId id) {
    if (idle_work_left && has_idle_queue(id)) return false;
    queues_.at(id).flushing = false;
    update(id);
    return true;
  });
}

bool QueueTree::has_idle_queue(NodeId top) const {
  for (std::vector<NodeId> stack{top}; !stack.empty();) {
    const Queue& queue = queues_.at(stack.back());
    stack.pop_back();
    if (queue.standing.idle) return true;
    stack.insert(stack.end(), queue.children.begin(), queue.children.end());
  }
  return false;
}

void QueueTree::check_invariants() const {
  for (const auto& [id, queue] : queues_) {
    require(queue.parent == NodeId::none || queues_.contains(queue.parent), "no queue outlives its parent");
    require(queue.standing.phases == phases_of(queue),
            "a queue that holds its effects holds its descendants' too");
    require(queue.flushing == flushing_.contains(id), "every flush will be ended");
  }
}

}  // namespace weft::detail
