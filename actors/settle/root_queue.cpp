#include "actors/settle/root_queue.hpp"

#include <algorithm>
#include <functional>

namespace weft::detail {

namespace {

bool comes_later(const RootQueue::Turn& left, const RootQueue::Turn& right) { return right < left; }

}  // namespace

void RootQueue::push(Turn turn) {
  if (!sweeping_ || !(swept_ < turn)) {
    behind_.push_back(std::move(turn));
    return;
  }
  late_.push_back(std::move(turn));
  std::ranges::push_heap(late_, comes_later);
}

RootQueue::Turn RootQueue::pop() {
  if (late_.empty() || (position_ < sorted_.size() && sorted_[position_] < late_.front())) {
    return std::move(sorted_[position_++]);
  }
  std::ranges::pop_heap(late_, comes_later);
  Turn turn = std::move(late_.back());
  late_.pop_back();
  return turn;
}

void RootQueue::end_sweep() {
  while (has_ahead()) behind_.push_back(pop());
  sweeping_ = false;
}

void RootQueue::begin_round() {
  end_sweep();
  sorted_.swap(behind_);
  behind_.clear();
  if (!std::ranges::is_sorted(sorted_, std::less())) std::ranges::sort(sorted_, std::less());
  position_ = 0;
  swept_ = {};
  sweeping_ = true;
}

std::vector<RootQueue::Turn> RootQueue::turns() const {
  std::vector<Turn> all(sorted_.begin() + static_cast<std::ptrdiff_t>(position_), sorted_.end());
  all.insert(all.end(), late_.begin(), late_.end());
  all.insert(all.end(), behind_.begin(), behind_.end());
  return all;
}

}  // namespace weft::detail
