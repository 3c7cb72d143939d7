#include "actors/settle/root_queue.hpp"

#include <algorithm>
#include <functional>

namespace weft::detail {

void RootQueue::push(Turn turn) {
  if (turn.order <= swept_) {
    behind_.push_back(turn);
    return;
  }
  late_.push_back(turn);
  std::ranges::push_heap(late_, std::greater(), &Turn::order);
}

RootQueue::Turn RootQueue::pop() {
  if (late_.empty() || (position_ < sorted_.size() && sorted_[position_].order < late_.front().order)) {
    return sorted_[position_++];
  }
  std::ranges::pop_heap(late_, std::greater(), &Turn::order);
  const Turn turn = late_.back();
  late_.pop_back();
  return turn;
}

void RootQueue::begin_round() {
  while (has_ahead()) behind_.push_back(pop());
  sorted_.swap(behind_);
  behind_.clear();
  if (!std::ranges::is_sorted(sorted_, {}, &Turn::order)) std::ranges::sort(sorted_, {}, &Turn::order);
  position_ = 0;
  swept_ = 0;
}

std::vector<RootQueue::Turn> RootQueue::turns() const {
  std::vector<Turn> all(sorted_.begin() + static_cast<std::ptrdiff_t>(position_), sorted_.end());
  all.insert(all.end(), late_.begin(), late_.end());
  all.insert(all.end(), behind_.begin(), behind_.end());
  return all;
}

}  // namespace weft::detail
