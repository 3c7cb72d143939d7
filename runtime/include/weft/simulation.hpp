#pragma once

#include <weft/short_ways.hpp>
#include <weft/weft.hpp>

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace weft {

namespace detail {
class World;
}

/// A commit that the store has accepted. Its addresses have no links left in them.
struct CommitRecord {
  struct Read {
    Address address;
    bool shallow;
    /// What the run found there before its own writes. Of a shallow read, only the kind and the keys or the
    /// size have a meaning.
    std::optional<Json> value;
  };
  struct Write {
    Address address;
    std::optional<Json> value;  ///< Nothing, for a deletion.
  };

  std::string user;  ///< Whose `@user` documents these are.
  std::string node;
  std::vector<Read> reads;
  std::vector<Write> writes;
  std::optional<EventId> handled;  ///< The event whose receipt it creates.
  std::vector<EventId> sent;       ///< The events that it stores.
};

struct SimulationOptions {
  /// Picks the order in which actors take their turns. The same seed and calls give the same run.
  std::uint64_t seed = 1;
  /// The store that all runtimes share, as in `Options::store`. Simulations that name one memory store hear
  /// of each other's commits, and keep their own clocks.
  std::string store = "memory";
  /// Have every actor check its invariants after each message. A broken one throws `std::logic_error` from
  /// the call that was running the actors.
  bool check_invariants = false;
  /// Sees each accepted commit, in the store's order.
  std::function<void(const CommitRecord&)> on_commit{};
  /// The round trip to the store for a space. A commit takes half of it to get there, and verdicts and
  /// others' changes take half to come back. Loading takes no time. It must not throw.
  std::function<Duration(const std::string& space)> latency{};
  /// With false the actors take turns, as under the other drivers. A shuffle can pass one over for several
  /// runs, which finds faults but distorts times.
  bool shuffle = true;
  ShortWays short_ways = ShortWays::all;
};

/// The simulated driver: real runtimes on one thread, with a virtual clock and faults on demand.
///
/// Use it and its runtimes from one thread. Nothing runs until it is told to, or a future is waited for.
class Simulation {
 public:
  explicit Simulation(SimulationOptions options = {});
  Simulation(const Simulation&) = delete;
  Simulation& operator=(const Simulation&) = delete;
  /// Crashes the runtimes that are still running.
  ~Simulation();

  /// Starts a runtime on this simulation's clock and store; `store` and `driver` in `options` are ignored.
  /// Its shutdown releases its network and settles, but does not move the clock.
  [[nodiscard]] Runtime start(Options options = {});
  /// Stops a runtime at once. The commits that the store has not received are lost.
  void crash(Runtime& runtime);

  // Running, and the clock.

  /// Lets one actor handle one message. Returns false if nothing can move without the clock or the network.
  bool step();
  /// Steps until nothing can move. Returns false if that takes more than `max_steps`.
  bool settle(std::uint64_t max_steps = default_max_steps);
  /// Moves the clock, settling at each timer on the way and at the end. Returns false as `settle` does.
  bool advance(Duration duration, std::uint64_t max_steps = default_max_steps);
  /// Moves the clock and runs nothing. A body calls this to take time, and no runtime of the simulation runs
  /// meanwhile: they share one processor.
  void spend(Duration duration);
  /// Calls `action` that much later, before any actor's next turn.
  void after(Duration delay, std::function<void()> action);
  [[nodiscard]] Duration now() const;
  /// How long until the next timer, if there is one.
  [[nodiscard]] std::optional<Duration> next_timer() const;

  // Faults. Each takes effect at once.

  enum class Traffic : std::uint8_t {
    all,
    incoming,  ///< Verdicts and others' changes. Commits still reach the store.
  };
  /// Holds a runtime's traffic, in one space or in all. Loading a space still works.
  void hold(Runtime& runtime, std::optional<std::string> space = std::nullopt,
            Traffic traffic = Traffic::all);
  /// Releases one space, or all.
  void release(Runtime& runtime, std::optional<std::string> space = std::nullopt);

  enum class Rejection : std::uint8_t { conflict, refusal };
  /// Has the store reject the next commits that it receives from the node, stream or edit of that name.
  /// This replaces what is left of an earlier order for that name, so `times = 0` withdraws it.
  void reject(Runtime& runtime, std::string node, Rejection rejection, std::uint64_t times = 1);

  enum class Moment : std::uint8_t {
    before,  ///< The call has no effect.
    after,   ///< The call takes effect, and its answer is lost.
  };
  /// Drops the connection at the runtime's nth store call from now, counting from 1.
  void fail_store_call(Runtime& runtime, std::uint64_t nth, Moment moment);
  /// Drops the connection at its next store call that commits.
  void fail_store_commit(Runtime& runtime, Moment moment);

  /// Notes all that the store holds now, as a standby does that is about to fall behind. This and the next
  /// throw `bad_argument` unless the store is in memory.
  void back_up_store();
  /// Has the store lose every commit since the last `back_up_store`, or all if there was none, as in a
  /// failover to that standby. The runtimes find that out when they next run.
  void lose_commits();

  /// What the store holds there, following links before the last step.
  [[nodiscard]] std::optional<Json> stored(const Address& address, const std::string& user = "default");
  /// All the stored events of a stream, in the order of `Runtime::stored_events`. The store's clock is the
  /// simulation's.
  [[nodiscard]] std::vector<StoredEvent> stored_events(const Address& stream,
                                                       const std::string& user = "default");

  static constexpr std::uint64_t default_max_steps = 10'000'000;

 private:
  std::unique_ptr<detail::World> world_;
};

}  // namespace weft
