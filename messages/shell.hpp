#pragma once

// The one adapter to CAF: every call that differs between its versions is here.

#include "messages/base/clock.hpp"
#include "messages/protocol.hpp"

#include <weft/short_ways.hpp>

#include <caf/actor_system.hpp>
#include <caf/send.hpp>
#include <caf/typed_event_based_actor.hpp>

#include <atomic>
#include <exception>
#include <functional>
#include <memory>
#include <optional>
#include <stdexcept>
#include <utility>

namespace weft::detail {

/// Sends from outside any actor. The receiver goes to the back of the scheduler's queue.
template <class Actor, class Message>
void tell(const Actor& receiver, Message message) {
  caf::anon_send(receiver, std::move(message));
}

/// The one reason for an actor to exit that is not a failure.
inline caf::error dismissal() { return {1, caf::atom("weft_stop")}; }

template <class Actor>
void dismiss(const Actor& actor) {
  if (!actor) return;
  actor->enqueue(nullptr, caf::make_message_id(), caf::make_message(caf::exit_msg{{}, dismissal()}), nullptr);
}

inline std::exception_ptr exit_failure(caf::actor_system& system, const caf::error& reason) {
  return std::make_exception_ptr(std::runtime_error("it was made to exit: " + system.render(reason)));
}

/// What every actor of one runtime knows. It is complete before any of them has a message, and then never
/// changes.
struct ActorSet {
  RunnerActor runner;
  InvalidationActor invalidation;
  SettleActor settle;
  GatesActor gates;
  PersistenceActor persistence;

  const Clock* clock = nullptr;
  bool check_invariants = false;
  ShortWays short_ways = ShortWays::all;
  /// If set, this is called after each message has been handled. It must not throw.
  std::function<void(const ActorTrace&)> on_message;
  /// Called when an actor has died, before the others are dismissed. Either the host killed the actor, or it
  /// threw, which only a bug or a lack of memory can cause.
  std::function<void(const std::exception_ptr&)> on_failure;
  /// Set if the actors share their threads with a host's actors. It is called before each of the runner's
  /// turns.
  std::function<void()> begin_slice;
  /// Once this is set, the actors ignore every message but their exit. It is the only member that changes.
  mutable std::atomic<bool> stopping = false;

  /// Has every actor exit, whatever it was doing. Settle does the same for its lanes.
  void dismiss() const {
    if (stopping.exchange(true)) return;
    detail::dismiss(runner);
    detail::dismiss(invalidation);
    detail::dismiss(settle);
    detail::dismiss(gates);
    detail::dismiss(persistence);
  }
};

/// A base class of every actor, by which a driver finds the runtime that an actor belongs to.
class Member {
 public:
  explicit Member(std::shared_ptr<const ActorSet> actor_set) : actor_set_(std::move(actor_set)) {}
  virtual ~Member() = default;

  [[nodiscard]] const ActorSet& actor_set() const { return *actor_set_; }
  /// Null once the actor has exited.
  [[nodiscard]] const std::shared_ptr<const ActorSet>& shared_actor_set() const { return actor_set_; }

 protected:
  void leave() { actor_set_.reset(); }

 private:
  std::shared_ptr<const ActorSet> actor_set_;
};

/// The shell of an actor. It passes each of its `Messages` to `State::on`, and destroys the state on exit.
template <class State, class... Messages>
class Shell final : public Takes<Messages...>::base, public Member {
 public:
  using Base = typename Takes<Messages...>::base;

  template <class... Args>
  Shell(caf::actor_config& config, std::shared_ptr<const ActorSet> actor_set, Args&&... args)
      : Base(config),
        Member(std::move(actor_set)),
        state_(std::in_place, *this, std::forward<Args>(args)...) {}

  template <class Actor, class Message>
  void tell(const Actor& receiver, Message message) {
    // CAF runs the receiver of `send` next on the same worker, so a busy runtime would starve the host's
    // actors. Every few milliseconds, send by way of the back of the scheduler's queue instead.
    if (actor_set().begin_slice && clock_has_ticked()) {
      detail::tell(receiver, std::move(message));
    } else {
      this->send(receiver, std::move(message));
    }
  }

  typename Base::behavior_type make_behavior() override {
    this->set_exception_handler([this](std::exception_ptr& failure) -> caf::error {
      die_of(failure);
      return caf::exit_reason::unhandled_exception;
    });
    // With `void`, CAF would make a promise of an answer that nobody awaits.
    return {[this](Messages& message) -> caf::delegated<void> {
      if (actor_set().stopping.load(std::memory_order_relaxed)) return {};
      if (std::is_same_v<Takes<Messages...>, RunnerActor> && actor_set().begin_slice)
        actor_set().begin_slice();
      const Time began = actor_set().on_message ? actor_set().clock->now() : Time();
      state_->on(std::move(message));
      if (actor_set().on_message)
        actor_set().on_message({State::name, message_name<Messages>, began, actor_set().clock->now()});
      if (actor_set().check_invariants) state_->check_invariants();
      return {};
    }...};
  }

  void on_exit() override {
    if (!shared_actor_set()) return;
    if (!actor_set().stopping && this->fail_state().compare(dismissal()) != 0)
      die_of(exit_failure(this->system(), this->fail_state()));
    state_.reset();
    leave();
  }

 private:
  void die_of(const std::exception_ptr& failure) const {
    actor_set().on_failure(failure);
    actor_set().dismiss();
  }
  /// Whether the coarse clock has advanced since the last call, as it does every few milliseconds.
  bool clock_has_ticked() {
    const Time now = actor_set().clock->glance();
    return std::exchange(last_tick_, now) != now;
  }

  std::optional<State> state_;
  Time last_tick_{};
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

template <class Implementation, caf::spawn_options options = caf::no_spawn_options, class... Args>
auto spawn_actor(caf::actor_system& system, Args&&... args) {
  // A host's own threads keep the logger that they had.
  const bool borrowed = caf::logger::current_logger() != &system.logger();
  const auto give_back = [borrowed](void* /*system*/) {
    if (borrowed) release_logger();
  };
  const std::unique_ptr<void, decltype(give_back)> guard(&system, give_back);
  return system.spawn<Implementation, options>(std::forward<Args>(args)...);
}

template <class State, class Actor, class... Args>
Actor spawn(caf::actor_system& system, std::shared_ptr<const ActorSet> actor_set, Args&&... args) {
  return spawn_actor<ShellOf<State, Actor>>(system, std::move(actor_set), std::forward<Args>(args)...);
}

}  // namespace weft::detail
