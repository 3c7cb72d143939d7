#pragma once

#include <weft/detail/ref.hpp>
#include <weft/future.hpp>
#include <weft/outcome.hpp>

#include <utility>

namespace weft {

namespace detail {
class Registration;
}

/// An edit that runs in the background, and the future of its outcome. For one that is published, that is
/// ready when the store has confirmed it.
///
/// Copies share it, any thread may call it, and it may outlive its runtime. Dropping it cancels nothing.
class Transition : public Future<TransitionOutcome> {
 public:
  Transition(Future<TransitionOutcome> outcome, detail::Ref<detail::Registration> registration)
      : Future(std::move(outcome)), registration_(std::move(registration)) {}

  /// Drops its writes and all the work that they set off, unless it has been published by the time that this
  /// call takes effect.
  void cancel() const noexcept;

 private:
  detail::Ref<detail::Registration> registration_;
};

}  // namespace weft
