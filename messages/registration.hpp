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

  /// Starts a call, which `leave` must end. Returns false, starting none, if it is cancelled.
  [[nodiscard]] bool enter() {
    if ((state_.fetch_add(one_call, std::memory_order_acq_rel) & cancelled_bit) == 0) return true;
    leave();
    return false;
  }
  void leave() {
    if ((state_.fetch_sub(one_call, std::memory_order_acq_rel) & cancelled_bit) != 0) state_.notify_all();
  }

  /// The runner's alone.
  NodeId node = NodeId::none;

 private:
  static constexpr std::uint32_t cancelled_bit = 1;
  static constexpr std::uint32_t one_call = 2;

  std::atomic<std::uint32_t> state_{0};
  std::shared_ptr<Inbox> inbox_;
};

}  // namespace weft::detail
