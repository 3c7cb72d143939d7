#pragma once

// Each actor's typed interface, and the one adapter for the calls that differ between versions of CAF.

#include "messages/calls.hpp"
#include "messages/clock.hpp"
#include "messages/commit_messages.hpp"
#include "messages/gate_messages.hpp"
#include "messages/lane_messages.hpp"
#include "messages/trip.hpp"

#include <caf/actor_system.hpp>
#include <caf/allowed_unsafe_message_type.hpp>
#include <caf/send.hpp>
#include <caf/typed_actor.hpp>
#include <caf/typed_event_based_actor.hpp>

#include <exception>
#include <functional>
#include <memory>
#include <optional>
#include <utility>

// Messages never leave the process, so none needs a serializer.
CAF_ALLOW_UNSAFE_MESSAGE_TYPE(weft::detail::CallsWaiting)
CAF_ALLOW_UNSAFE_MESSAGE_TYPE(weft::detail::Doorbell)
CAF_ALLOW_UNSAFE_MESSAGE_TYPE(weft::detail::GateAnswer)
CAF_ALLOW_UNSAFE_MESSAGE_TYPE(weft::detail::GateQuery)
CAF_ALLOW_UNSAFE_MESSAGE_TYPE(weft::detail::Invalidated)
CAF_ALLOW_UNSAFE_MESSAGE_TYPE(weft::detail::LaneAnswer)
CAF_ALLOW_UNSAFE_MESSAGE_TYPE(weft::detail::LaneQuery)
CAF_ALLOW_UNSAFE_MESSAGE_TYPE(weft::detail::NetworkOrder)
CAF_ALLOW_UNSAFE_MESSAGE_TYPE(weft::detail::Planned)
CAF_ALLOW_UNSAFE_MESSAGE_TYPE(weft::detail::RejectOrder)
CAF_ALLOW_UNSAFE_MESSAGE_TYPE(weft::detail::Reported)
CAF_ALLOW_UNSAFE_MESSAGE_TYPE(weft::detail::StoreNews)
CAF_ALLOW_UNSAFE_MESSAGE_TYPE(weft::detail::StoreRequest)
CAF_ALLOW_UNSAFE_MESSAGE_TYPE(weft::detail::WakeTick)

namespace weft::detail {

template <class... Messages>
using Takes = caf::typed_actor<caf::reacts_to<Messages>...>;

using RunnerActor = Takes<Planned, CallsWaiting, StoreNews, WakeTick>;
using InvalidationActor = Takes<Reported>;
using SettleActor = Takes<Invalidated, LaneAnswer, GateAnswer, WakeTick>;
using LaneActor = Takes<LaneQuery>;
using GatesActor = Takes<GateQuery, WakeTick>;
using PersistenceActor = Takes<StoreRequest, Doorbell, NetworkOrder, RejectOrder>;

/// What every actor of one runtime knows. It is complete before any of them runs, and then never changes.
struct Ensemble {
  RunnerActor runner;
  InvalidationActor invalidation;
  SettleActor settle;
  GatesActor gates;
  PersistenceActor persistence;

  const Clock* clock = nullptr;
  bool check_invariants = false;
  /// An actor threw, which only a bug or a lack of memory can make it do. It has died.
  std::function<void(std::exception_ptr)> on_failure;
  /// The runtime is stopping, and its actors must ignore all but their exit. The one exception to "never
  /// changes".
  bool stopping = false;
};

/// Lets a driver tell whose an actor is.
class Member {
 public:
  explicit Member(std::shared_ptr<const Ensemble> ensemble) : ensemble_(std::move(ensemble)) {}
  virtual ~Member() = default;

  [[nodiscard]] const Ensemble& ensemble() const { return *ensemble_; }
  /// Null once the actor has exited.
  [[nodiscard]] const std::shared_ptr<const Ensemble>& shared_ensemble() const { return ensemble_; }

 protected:
  void leave() { ensemble_.reset(); }

 private:
  std::shared_ptr<const Ensemble> ensemble_;
};

/// The shell of an actor. It passes each of its `Messages` to `State::on`, and destroys the state on exit.
template <class State, class... Messages>
class Shell final : public Takes<Messages...>::base, public Member {
 public:
  using Base = typename Takes<Messages...>::base;

  template <class... Args>
  Shell(caf::actor_config& config, std::shared_ptr<const Ensemble> ensemble, Args&&... args)
      : Base(config),
        Member(std::move(ensemble)),
        state_(std::in_place, *this, std::forward<Args>(args)...) {}

  template <class Actor, class Message>
  void tell(const Actor& receiver, Message message) {
    this->send(receiver, std::move(message));
  }

  typename Base::behavior_type make_behavior() override {
    this->set_exception_handler([this](std::exception_ptr& failure) -> caf::error {
      ensemble().on_failure(failure);
      return caf::exit_reason::unhandled_exception;
    });
    return {[this](Messages& message) {
      if (ensemble().stopping) return;
      state_->on(std::move(message));
      if (ensemble().check_invariants) state_->check_invariants();
    }...};
  }

  void on_exit() override {
    state_.reset();
    leave();
  }

 private:
  std::optional<State> state_;
};

template <class State, class Actor>
struct ShellFor;
template <class State, class... Messages>
struct ShellFor<
    State, caf::typed_actor<caf::typed_mpi<caf::detail::type_list<Messages>, caf::output_tuple<void>>...>> {
  using Type = Shell<State, Messages...>;
};
/// The shell that implements the interface `Actor` with a `State`.
template <class State, class Actor>
using ShellOf = typename ShellFor<State, Actor>::Type;

/// A thread that starts a system or spawns an actor is left holding the system's logger. Until it lets go,
/// destroying the system on any other thread blocks.
inline void release_logger() { caf::logger::set_current_actor_system(nullptr); }

template <class State, class Actor, class... Args>
Actor spawn(caf::actor_system& system, std::shared_ptr<const Ensemble> ensemble, Args&&... args) {
  Actor spawned = system.spawn<ShellOf<State, Actor>>(std::move(ensemble), std::forward<Args>(args)...);
  release_logger();
  return spawned;
}

/// Sends from outside any actor.
template <class Actor, class Message>
void tell(const Actor& receiver, Message message) {
  caf::anon_send(receiver, std::move(message));
}

template <class Actor>
void dismiss(const Actor& actor) {
  caf::anon_send_exit(actor, caf::exit_reason::user_shutdown);
}

}  // namespace weft::detail
