#pragma once

#include "messages/base/clock.hpp"
#include "runtime/drivers/switchboard.hpp"

#include <cstdint>
#include <exception>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <utility>
#include <vector>

namespace caf {
class actor_system;  // NOLINT(readability-identifier-naming): CAF's name.
}

namespace weft::detail {

/// A CAF actor system with no threads of its own, and its timers. A driver turns it, one message at a time.
/// One thread uses it at a time; all others go through its switchboard.
class Loop {
 public:
  /// With a seed, the clock is virtual and the seed picks each next actor. Without, they take turns.
  Loop(std::optional<std::uint64_t> seed, std::function<void()> on_wake);
  Loop(const Loop&) = delete;
  Loop& operator=(const Loop&) = delete;
  ~Loop();

  /// Has the actors take turns, even with a seed.
  void stop_shuffling() { shuffled_ = false; }

  caf::actor_system& system();
  Clock& clock() { return clock_; }
  [[nodiscard]] const std::shared_ptr<Switchboard>& switchboard() const { return switchboard_; }

  /// `action` runs on the loop's thread whenever the port is raised, or its timer is due.
  Port open(std::function<void()> action);
  void close(Port port);
  /// Each port has one timer. `never` cancels it.
  void set_timer(Port port, Time time);
  /// Runs `action` once, when that time has come.
  void once(Time time, std::function<void()> action);
  [[nodiscard]] Time next_timer() const { return timers_.empty() ? never : timers_.begin()->first; }
  /// `never`, if there is none.
  [[nodiscard]] Duration until_next_timer() const;

  /// Acts on the raised ports or a due timer, or else lets one actor handle one message. Returns false if
  /// there was nothing to do. Rethrows what an actor died of, once its runtime has stopped.
  bool step();
  [[nodiscard]] bool has_work() const;
  /// Whether an actor is handling a message.
  [[nodiscard]] bool in_actor() const { return in_actor_; }
  /// Runs the actors that have been dismissed, and no others, until none has a message left.
  void drain();
  void fail(std::exception_ptr failure) { failure_ = std::move(failure); }

 private:
  class Scheduler;
  struct System;
  struct Socket {
    std::function<void()> action;
    Time due = never;
  };

  void act(Port port);
  void resume(std::size_t position);

  Clock clock_;
  bool simulated_;
  bool shuffled_;
  std::shared_ptr<Switchboard> switchboard_;
  std::unique_ptr<System> system_;

  std::map<Port, std::shared_ptr<Socket>> sockets_;
  Port last_port_{};
  std::set<std::pair<Time, Port>> timers_;
  std::vector<Port> raised_;
  bool in_actor_ = false;
  std::exception_ptr failure_;
};

}  // namespace weft::detail
