#pragma once

#include "messages/ids.hpp"

#include <weft/detail/ref.hpp>

#include <atomic>
#include <cstdint>
#include <memory>
#include <utility>

namespace weft::detail {

class Inbox;

/// What a handle and its node share: whether the node's code may still be called, and whether it is being.
class Registration final : public Counted {
 public:
  explicit Registration(std::shared_ptr<Inbox> inbox) : inbox_(std::move(inbox)) {}

  [[nodiscard]] Inbox& inbox() const { return *inbox_; }
  [[nodiscard]] bool cancelled() const {
    return (state_.load(std::memory_order_acquire) & cancelled_bit) != 0;
  }

  /// Returns whether this call was the first.
  bool cancel() { return (state_.fetch_or(cancelled_bit, std::memory_order_acq_rel) & cancelled_bit) == 0; }
  /// After `cancel`: returns when no call is in progress.
  void wait_for_calls() const {
    for (std::uint32_t state = 0; (state = state_.load(std::memory_order_acquire)) != cancelled_bit;) {
      state_.wait(state, std::memory_order_acquire);
    }
  }

  // The rest is the runner's alone.

  /// Starts a call, which `leave` must end. Returns false, starting none, if this or one above is cancelled.
  [[nodiscard]] bool enter() {
    for (Registration* entered = this; entered != nullptr; entered = entered->above.get()) {
      if ((entered->state_.fetch_add(one_call, std::memory_order_acq_rel) & cancelled_bit) == 0) continue;
      leave(entered->above.get());
      return false;
    }
    return true;
  }
  void leave(const Registration* end = nullptr) {
    for (Registration* left = this; left != end; left = left->above.get()) {
      if ((left->state_.fetch_sub(one_call, std::memory_order_acq_rel) & cancelled_bit) != 0)
        left->state_.notify_all();
    }
  }
  /// Whether this or one above is cancelled.
  [[nodiscard]] bool doomed() const {
    const Registration* current = this;
    while (current != nullptr && !current->cancelled()) current = current->above.get();
    return current != nullptr;
  }

  NodeId node = NodeId::none;
  /// That of its node's owner or boundary, until the node is removed.
  Ref<Registration> above;

 private:
  static constexpr std::uint32_t cancelled_bit = 1;
  static constexpr std::uint32_t one_call = 2;

  std::atomic<std::uint32_t> state_{0};
  std::shared_ptr<Inbox> inbox_;
};

}  // namespace weft::detail
