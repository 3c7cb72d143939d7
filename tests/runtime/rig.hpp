#pragma once

#include <weft/simulation.hpp>
#include <weft/weft.hpp>

#include <doctest/doctest.h>

#include <chrono>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <ostream>
#include <string>
#include <vector>

namespace weft::test {

using namespace std::chrono_literals;

// Bodies are type-erased, so that the API's templates are instantiated once and not for every lambda.
using Formula = std::function<Json(Tx&)>;
using Action = std::function<void(Tx&)>;
using Reaction = std::function<void(Tx&, const Json&)>;

/// A runtime, and a record of all that it did. As in a scenario, each step waits for it to come to rest.
///
/// Records come back as text: words with a space between them, or compact JSON. An error that the test never
/// took from `errors` fails it.
class Rig {
 public:
  /// An actor system of a host's.
  struct System;

  /// With no simulation and no system, it runs on `driver`.
  explicit Rig(std::shared_ptr<Simulation> simulation, Driver driver = Driver::own_thread,
               Options options = {}, std::shared_ptr<System> system = nullptr);
  Rig(const Rig&) = delete;
  Rig& operator=(const Rig&) = delete;
  ~Rig();

  Runtime& runtime() { return *runtime_; }
  Simulation& simulation() { return *simulation_; }
  [[nodiscard]] bool simulated() const { return simulation_ != nullptr; }
  /// Another runtime in the same simulation or system.
  [[nodiscard]] Rig peer(Options options = {}) const;
  /// Shuts the runtime down and starts one with no nodes. Hooks left empty in `options` are recorded.
  void restart(Options options = {});

  void compute(const std::string& output, Formula body, ComputeOptions options = {});
  void effect(const std::string& name, Action body, EffectOptions options = {});
  /// An effect whose results go to `seen`.
  void watch(const std::string& name, Formula body, EffectOptions options = {});
  void handle(const std::string& stream, Reaction body, HandlerOptions options = {});
  void keep(const std::string& name, Handle handle);
  Handle& node(const std::string& name) { return handles_.at(name); }
  void remove(const std::string& name);
  void gate(const std::string& name, const Gate& gate);

  Future<> set(const Address& address, const Json& value);
  Future<> erase(const Address& address);
  Future<> edit(Action body, EditOptions options = {});
  Future<Outcome> send(const Address& stream, const Json& payload = nullptr, SendOptions options = {});
  void declare(const Address& address, const Label& label);
  std::string pull(const Address& address);
  void settle();
  /// Lets the runtime get on a little, for when it cannot come to rest.
  void turn();

  // Only under a simulation.
  void advance(Duration duration);
  void hold(std::optional<std::string> space = std::nullopt);
  void hold_incoming();
  void release(std::optional<std::string> space = std::nullopt);
  void conflict(const std::string& name, std::uint64_t times = 1);
  void refuse(const std::string& name);
  void crash();
  std::string stored(const Address& address, const std::string& user = "default");

  /// For bodies and callbacks, on any thread.
  void see(const std::string& name, const Json& value);
  void note(const std::string& word);
  std::function<void()> noting(std::string word);

  // Each of these gives what has happened since it was last called.
  /// The finished runs of computations, effects and handlers, in order.
  std::string ran();
  std::string seen(const std::string& name);
  /// Each as `node:code`.
  std::string errors();
  std::string notes();
  /// Each report of nodes that do not settle, as their sorted names joined by `+`.
  std::string unsettled();

  /// The state of each delivery to the stream, in the order of sending.
  std::string events(const std::string& stream);
  std::string held(const Address& address);
  std::string label(const Address& address);
  std::string nodes();
  std::string live_computations();

 private:
  void start(Options options);
  void record(const Trace& trace);
  void append(std::string& words, const std::string& word);
  std::string take(std::string& words);

  std::mutex mutex_;
  std::string ran_;
  std::string errors_;
  std::string notes_;
  std::string unsettled_;
  std::map<std::string, Json> seen_;
  std::map<std::uint64_t, EventTrace> deliveries_;

  std::shared_ptr<Simulation> simulation_;
  std::shared_ptr<System> system_;
  Driver driver_;
  std::unique_ptr<Runtime> runtime_;
  std::map<std::string, Handle> handles_;
};

/// A fixture that repeats its test under a few interleavings, checking the actors' invariants.
struct Simulated : Rig {
  Simulated();
};

/// A fixture that repeats its test on each driver.
struct EveryDriver : Rig {
  EveryDriver();

 private:
  enum class Kind : std::uint8_t { simulated, manual, own_thread, caf };
  static Kind next_kind();
  explicit EveryDriver(Kind kind);
};

struct Manual : Rig {
  Manual() : Rig(nullptr, Driver::manual) {}
};

std::shared_ptr<Simulation> checked_simulation(std::uint64_t seed, ShortWays short_ways = ShortWays::all);

/// WEFT_TEST_SEED gives the first seed, and WEFT_TEST_SEEDS how many to try.
void for_each_seed(const std::function<void(std::uint64_t)>& test);

/// The integer there, or 0 if it is absent.
int number(Tx& tx, const Address& address);
/// The value there, or "absent".
Formula reads(Address address);
Formula sums(std::vector<Address> addresses, int start = 0);
Formula counts(Address address);
Reaction increments(Address address);
/// Appends the event.
Reaction appends(Address address);
/// Passes the event on.
Reaction forwards(Address stream);
void add_computation(Tx& tx, const Address& output, Formula body, ComputeOptions options = {});
void add_effect(Tx& tx, std::string name, Action body, EffectOptions options = {});

/// The code of the `Error` that it throws, or "none".
std::string code_of(const std::function<void()>& action);
/// The code of its error, "none", or "not ready".
std::string code_of(const Future<>& future);
/// The state, followed by `:code` if there is an error; or "not ready".
std::string outcome_of(const Future<Outcome>& future);
std::vector<std::string> split(const std::string& words);
std::string sorted(const std::string& words);

}  // namespace weft::test
