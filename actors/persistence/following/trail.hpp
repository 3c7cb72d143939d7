#pragma once

#include "actors/persistence/store.hpp"

#include <algorithm>
#include <cstdint>
#include <span>
#include <vector>

namespace weft::detail {

/// The latest points of a space's history that a session has seen, by which it can tell how much a store has
/// lost.
class Trail {
 public:
  [[nodiscard]] LogPoint head() const { return head_; }
  [[nodiscard]] Sequence oldest() const { return Sequence{number(head_.sequence) - earlier_.size()}; }

  void start_at(LogPoint point) {
    head_ = point;
    earlier_.clear();
  }
  /// The point must be the next after the head.
  void extend(LogPoint point) {
    if (earlier_.size() == 2 * remembered) earlier_.erase(earlier_.begin(), earlier_.begin() + remembered);
    earlier_.push_back(head_.hash);
    head_ = point;
  }

  /// How many of these entries a store is sure to lack, if its log ends at `last` and has those points. All
  /// of them must lie from `oldest` to the head.
  [[nodiscard]] std::uint64_t lost_by(Sequence last, std::span<const LogPoint> points) const {
    std::uint64_t shared = number(std::min(last, head_.sequence));
    for (const auto& [sequence, hash] : points) {
      const EntryHash ours =
          sequence == head_.sequence ? head_.hash : earlier_.at(number(sequence) - number(oldest()));
      if (hash != ours && sequence != Sequence{}) shared = std::min(shared, number(sequence) - 1);
    }
    return number(head_.sequence) - shared;
  }

 private:
  static constexpr std::size_t remembered = 1024;

  LogPoint head_;
  /// Of the entries before the head, oldest first.
  std::vector<EntryHash> earlier_;
};

}  // namespace weft::detail
