#pragma once

#include "messages/base/ids.hpp"

#include <weft/detail/ref.hpp>

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <memory>
#include <utility>
#include <vector>

namespace weft::detail {

class Inbox;

/// The state that a handle and its node share: whether the node is cancelled, and how many calls of its code
/// are in progress.
class Registration final : public Counted {
 public:
  explicit Registration(std::shared_ptr<Inbox> inbox) : inbox_(std::move(inbox)) {}

  [[nodiscard]] Inbox& inbox() const { return *inbox_; }
  [[nodiscard]] bool cancelled() const {
    return (state_.load(std::memory_order_acquire) & cancelled_bit) != 0;
  }

  /// Marks the node as cancelled. Returns false if it already was.
  bool cancel() { return (state_.fetch_or(cancelled_bit, std::memory_order_acq_rel) & cancelled_bit) == 0; }
  /// Notes that `successor` is being assigned over this handle. Call it before `cancel` (W9).
  void name_successor(Ref<Registration> successor) {
    successor_ = std::move(successor);
    succeeded_.store(true, std::memory_order_release);
  }
  /// Whether the runner has yet to see to the successor.
  [[nodiscard]] bool succeeded() const { return succeeded_.load(std::memory_order_acquire); }
  /// For the runner. Null unless `succeeded`, which it then no longer is.
  Ref<Registration> take_successor() {
    return succeeded_.exchange(false, std::memory_order_acquire) ? std::move(successor_)
                                                                 : Ref<Registration>();
  }
  /// The node's name was taken, and the host has been told. Unlike a cancellation, this can be undone.
  std::atomic<bool> refused{false};
  /// The node is a computation or a handler, which no other can share its name with.
  bool claims_name = false;

  /// Call this after `cancel`. It blocks until no call of the node's code is in progress, other than this
  /// thread's own `Visit`s.
  void wait_for_calls() const {
    const std::uint32_t alone = cancelled_bit + (one_call * Visit::count(*this));
    for (std::uint32_t state = 0; (state = state_.load(std::memory_order_acquire)) != alone;) {
      state_.wait(state, std::memory_order_acquire);
    }
  }

  /// A scope guard for a call of a node's code on a thread other than the runner's.
  class Visit {
   public:
    /// A registration and those `above` it. Only the runner may call `route_to`.
    using Route = std::vector<Ref<Registration>>;
    static Route route_to(Ref<Registration> registration) {
      Route route;
      for (; registration; registration = registration->above) route.push_back(registration);
      return route;
    }

    explicit Visit(const Route& route) : route_(route), outer_(std::exchange(innermost_, this)) {
      for (const Ref<Registration>& step : route_) entered_ = step->begin_call() && entered_;
    }
    Visit(const Visit&) = delete;
    Visit& operator=(const Visit&) = delete;
    ~Visit() {
      for (const Ref<Registration>& step : route_) step->end_call();
      innermost_ = outer_;
    }

    /// False if any registration on the route is cancelled. The code must then not be called.
    [[nodiscard]] bool entered() const { return entered_; }
    /// How many of this thread's visits have `registration` on their route.
    static std::uint32_t count(const Registration& registration) {
      std::uint32_t visits = 0;
      for (const Visit* visit = innermost_; visit != nullptr; visit = visit->outer_)
        visits += std::ranges::count(visit->route_, &registration, &Ref<Registration>::get);
      return visits;
    }

   private:
    // NOLINTNEXTLINE(readability-identifier-naming): named as the other private members are.
    static inline thread_local const Visit* innermost_ = nullptr;
    const Route& route_;
    const Visit* outer_;
    bool entered_ = true;
  };

  // Only the runner may use the rest.

  /// Starts a call, which `leave` must end. Returns false, starting none, if this or one above is cancelled.
  [[nodiscard, gnu::always_inline]] bool enter() {
    for (Registration* entered = this; entered != nullptr; entered = entered->above.get()) {
      if (entered->begin_call()) continue;
      leave(entered->above.get());
      return false;
    }
    return true;
  }
  [[gnu::always_inline]] void leave(const Registration* end = nullptr) {
    for (Registration* left = this; left != end; left = left->above.get()) left->end_call();
  }
  /// Whether this or one above is cancelled.
  [[nodiscard]] bool doomed() const {
    const Registration* current = this;
    while (current != nullptr && !current->cancelled()) current = current->above.get();
    return current != nullptr;
  }

  NodeId node = NodeId::none;
  /// The registration of the node's owner or boundary, until the node is removed.
  Ref<Registration> above;

 private:
  static constexpr std::uint32_t cancelled_bit = 1;
  static constexpr std::uint32_t one_call = 2;

  [[gnu::always_inline]] bool begin_call() { return (add(one_call) & cancelled_bit) == 0; }
  [[gnu::always_inline]] void end_call() {
    if ((add(0 - one_call) & cancelled_bit) != 0) state_.notify_all();
  }

  /// Adds to `state_`, and returns its previous value.
  [[gnu::always_inline]] std::uint32_t add(std::uint32_t amount) {
    if (!single_threaded()) return state_.fetch_add(amount, std::memory_order_acq_rel);
    const std::uint32_t before = state_.load(std::memory_order_relaxed);
    state_.store(before + amount, std::memory_order_relaxed);
    return before;
  }

  std::atomic<std::uint32_t> state_{0};
  std::atomic<bool> succeeded_{false};
  std::shared_ptr<Inbox> inbox_;
  Ref<Registration> successor_;
};

}  // namespace weft::detail
