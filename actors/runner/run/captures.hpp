#pragma once

#include "actors/runner/nodes/read.hpp"
#include "messages/data/digest.hpp"

#include <span>

namespace weft::detail {

/// A digest of all that a run has learnt so far, and so of all that a child's body can have captured (W6). It
/// is worked out only when the run names a child.
class Captures {
 public:
  /// Whether it is the digest of the run with this serial number.
  [[nodiscard]] bool of(std::uint32_t serial) const { return serial_ == serial; }
  /// Starts a run's digest with what its body had to begin with.
  void begin(std::uint32_t serial, const Digest& start) { *this = Captures(serial, start.id()); }

  /// Takes in the reads that have been added to these lists since the last call.
  EventId digest(std::span<const Read> tracked, std::span<const Read> untracked) {
    if (tracked.size() == tracked_ && untracked.size() == untracked_) return digest_;
    Digest next("captures");
    next.add(digest_.high).add(digest_.low);
    for (const auto reads : {tracked.subspan(tracked_), untracked.subspan(untracked_)}) {
      for (const Read& read : reads) {
        next.add(read.spelled.str());
        read.failure ? next.add(read.failure->error.what()) : next.add(read.seen);
      }
    }
    tracked_ = tracked.size();
    untracked_ = untracked.size();
    return digest_ = next.id();
  }

  Captures() = default;

 private:
  Captures(std::uint32_t serial, const EventId& start) : serial_(serial), digest_(start) {}

  std::uint32_t serial_ = 0;
  EventId digest_;
  std::size_t tracked_ = 0;
  std::size_t untracked_ = 0;
};

}  // namespace weft::detail
