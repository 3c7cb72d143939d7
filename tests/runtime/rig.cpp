#include "tests/runtime/rig.hpp"

#include <weft/caf.hpp>

#include <caf/actor_system.hpp>
#include <caf/actor_system_config.hpp>

#include <algorithm>
#include <iterator>
#include <sstream>
#include <thread>
#include <utility>

namespace weft::test {
namespace {

template <class Words>
std::string join(const Words& words, const char* separator = " ") {
  std::string joined;
  for (const std::string& word : words) joined += (joined.empty() ? "" : separator) + word;
  return joined;
}

std::string text(const std::optional<Json>& value) { return value ? value->dump() : "absent"; }

// doctest enters one subcase each time that it runs a test, and runs it until all have been entered.
std::uint64_t next_seed() {
  std::uint64_t chosen = 0;
  for (std::uint64_t seed = 1; seed <= 8; ++seed) {
    SUBCASE(("seed " + std::to_string(seed)).c_str()) { chosen = seed; }
  }
  return chosen;
}

}  // namespace

std::shared_ptr<Simulation> checked_simulation(std::uint64_t seed, ShortWays short_ways) {
  return std::make_shared<Simulation>(
      SimulationOptions{.seed = seed, .check_invariants = true, .short_ways = short_ways});
}

Simulated::Simulated() : Rig(checked_simulation(next_seed())) {}

struct Rig::System {
  caf::actor_system_config config;
  caf::actor_system actors{config.set("scheduler.max-threads", 2)};
};

EveryDriver::Kind EveryDriver::next_kind() {
  Kind kind{};
  SUBCASE("simulated") { kind = Kind::simulated; }
  SUBCASE("manual") { kind = Kind::manual; }
  SUBCASE("own thread") { kind = Kind::own_thread; }
  // ThreadSanitizer cannot see how CAF's own library orders its workers.
#ifndef __SANITIZE_THREAD__
  SUBCASE("host's actor system") { kind = Kind::caf; }
#endif
  return kind;
}

EveryDriver::EveryDriver() : EveryDriver(next_kind()) {}

EveryDriver::EveryDriver(Kind kind)
    : Rig(kind == Kind::simulated ? checked_simulation(1) : nullptr,
          kind == Kind::manual ? Driver::manual : Driver::own_thread, {},
          kind == Kind::caf ? std::make_shared<System>() : nullptr) {}

Rig::Rig(std::shared_ptr<Simulation> simulation, Driver driver, Options options,
         std::shared_ptr<System> system)
    : simulation_(std::move(simulation)), system_(std::move(system)), driver_(driver) {
  start(std::move(options));
}

Rig::~Rig() {
  CHECK(errors() == "");
  // The test's own variables are gone by now, so no body may run again.
  handles_.clear();
  runtime_.reset();
}

void Rig::start(Options options) {
  options.driver = driver_;
  if (!options.on_trace) options.on_trace = [this](const Trace& trace) { record(trace); };
  if (!options.on_error) {
    options.on_error = [this](const Error& error) {
      append(errors_, error.node() + ":" + std::string(to_string(error.code())));
    };
  }
  if (!options.on_non_settling) {
    options.on_non_settling = [this](std::vector<std::string> names) {
      std::sort(names.begin(), names.end());
      append(unsettled_, join(names, "+"));
    };
  }
  if (simulation_) {
    runtime_ = std::make_unique<Runtime>(simulation_->start(std::move(options)));
  } else if (system_) {
    runtime_ = std::make_unique<Runtime>(CafRuntime(system_->actors, std::move(options)));
  } else {
    runtime_ = std::make_unique<Runtime>(std::move(options));
  }
}

Rig Rig::peer(Options options) const { return Rig(simulation_, driver_, std::move(options), system_); }

void Rig::restart(Options options) {
  runtime_.reset();
  handles_.clear();
  ran_.clear();
  seen_.clear();
  deliveries_.clear();
  start(std::move(options));
}

void Rig::record(const Trace& trace) {
  if (const auto* run = std::get_if<RunTrace>(&trace)) {
    if (run->kind != NodeKind::edit) append(ran_, run->node);
  } else if (const auto* event = std::get_if<EventTrace>(&trace)) {
    const std::lock_guard lock(mutex_);
    const auto [known, is_new] = deliveries_.try_emplace(event->delivery, *event);
    if (!is_new && known->second.state >= EventState::handled) FAIL_CHECK("two outcomes on ", event->stream);
    known->second = *event;
  }
}

void Rig::append(std::string& words, const std::string& word) {
  const std::lock_guard lock(mutex_);
  words += (words.empty() ? "" : " ") + word;
}

std::string Rig::take(std::string& words) {
  const std::lock_guard lock(mutex_);
  return std::exchange(words, {});
}

void Rig::compute(const std::string& output, Formula body, ComputeOptions options) {
  keep(output, runtime_->compute(output, std::move(body), std::move(options)));
}

void Rig::effect(const std::string& name, Action body, EffectOptions options) {
  keep(name, runtime_->effect(name, std::move(body), std::move(options)));
}

void Rig::watch(const std::string& name, Formula body, EffectOptions options) {
  effect(name, [this, name, body = std::move(body)](Tx& tx) { see(name, body(tx)); }, std::move(options));
}

void Rig::handle(const std::string& stream, Reaction body, HandlerOptions options) {
  keep(stream, runtime_->handler(stream, std::move(body), std::move(options)));
}

void Rig::keep(const std::string& name, Handle handle) {
  handles_.insert_or_assign(name, std::move(handle));
  settle();
}

void Rig::remove(const std::string& name) {
  node(name).cancel();
  settle();
}

void Rig::gate(const std::string& name, const Gate& gate) {
  node(name).set_gate(gate);
  settle();
}

Future<> Rig::set(const Address& address, const Json& value) {
  Future<> done = runtime_->set(address, value);
  settle();
  return done;
}

Future<> Rig::erase(const Address& address) {
  Future<> done = runtime_->erase(address);
  settle();
  return done;
}

Future<> Rig::edit(Action body, EditOptions options) {
  Future<> done = runtime_->edit(std::move(body), std::move(options));
  settle();
  return done;
}

Future<Outcome> Rig::send(const Address& stream, const Json& payload, SendOptions options) {
  Future<Outcome> outcome = runtime_->send(stream, payload, std::move(options));
  settle();
  return outcome;
}

void Rig::declare(const Address& address, const Label& label) {
  runtime_->declare_label(address, label);
  settle();
}

std::string Rig::pull(const Address& address) {
  const auto pulled = runtime_->pull(address);
  settle();
  return text(pulled.get());
}

void Rig::settle() {
  if (simulation_) {
    REQUIRE(simulation_->settle(100'000));
  } else {
    runtime_->synced().wait();
  }
}

void Rig::turn() {
  if (simulation_) {
    simulation_->step();
  } else if (driver_ == Driver::manual) {
    runtime_->poll();
  } else {
    std::this_thread::yield();
  }
}

void Rig::advance(Duration duration) { REQUIRE(simulation_->advance(duration, 1'000'000)); }
void Rig::hold(std::optional<std::string> space) { simulation_->hold(*runtime_, std::move(space)); }
void Rig::hold_incoming() { simulation_->hold(*runtime_, std::nullopt, Simulation::Traffic::incoming); }

void Rig::release(std::optional<std::string> space) {
  simulation_->release(*runtime_, std::move(space));
  settle();
}

void Rig::conflict(const std::string& name, std::uint64_t times) {
  simulation_->reject(*runtime_, name, Simulation::Rejection::conflict, times);
}

void Rig::refuse(const std::string& name) {
  simulation_->reject(*runtime_, name, Simulation::Rejection::refusal);
}

void Rig::crash() { simulation_->crash(*runtime_); }

std::string Rig::stored(const Address& address, const std::string& user) {
  return text(simulation_->stored(address, user));
}

void Rig::see(const std::string& name, const Json& value) {
  const std::lock_guard lock(mutex_);
  seen_.try_emplace(name, Json::array()).first->second.push_back(value);
}

void Rig::note(const std::string& word) { append(notes_, word); }

std::function<void()> Rig::noting(std::string word) {
  return [this, word = std::move(word)] { note(word); };
}

std::string Rig::ran() { return take(ran_); }
std::string Rig::errors() { return take(errors_); }
std::string Rig::notes() { return take(notes_); }
std::string Rig::unsettled() { return take(unsettled_); }

std::string Rig::seen(const std::string& name) {
  const std::lock_guard lock(mutex_);
  const auto values = seen_.extract(name);
  return values ? values.mapped().dump() : "[]";
}

std::string Rig::events(const std::string& stream) {
  const std::lock_guard lock(mutex_);
  std::vector<std::string> states;
  for (const auto& [delivery, event] : deliveries_) {
    if (event.stream == stream) states.emplace_back(to_string(event.state));
  }
  return join(states);
}

std::string Rig::held(const Address& address) { return text(runtime_->held(address).get()); }
std::string Rig::label(const Address& address) { return join(runtime_->label(address).get()); }

std::string Rig::nodes() {
  std::vector<std::string> names;
  for (const NodeInfo& info : runtime_->nodes().get()) names.push_back(info.name);
  return join(names);
}

std::string Rig::live_computations() {
  std::vector<std::string> names;
  for (const NodeInfo& info : runtime_->nodes().get()) {
    if (info.live && info.kind == NodeKind::computation) names.push_back(info.name);
  }
  return join(names);
}

void for_each_seed(const std::function<void(std::uint64_t)>& test) {
  const auto setting = [](const char* name, std::uint64_t fallback) {
    const char* const text = std::getenv(name);
    return text != nullptr ? std::stoull(text) : fallback;
  };
  const std::uint64_t first = setting("WEFT_TEST_SEED", 1);
  const std::uint64_t count = setting("WEFT_TEST_SEEDS", 150);
  for (std::uint64_t seed = first; seed < first + count; ++seed) {
    INFO("WEFT_TEST_SEED=", seed);
    test(seed);
  }
}

int number(Tx& tx, const Address& address) { return tx.find(Cell<int>(address)).value_or(0); }

Formula reads(Address address) {
  return [address = std::move(address)](Tx& tx) { return tx.find(address).value_or("absent"); };
}

Formula sums(std::vector<Address> addresses, int start) {
  return [addresses = std::move(addresses), start](Tx& tx) {
    int sum = start;
    for (const Address& address : addresses) sum += number(tx, address);
    return sum;
  };
}

Formula counts(Address address) {
  return [address = std::move(address)](Tx& tx) { return tx.size(address).value_or(0); };
}

Reaction increments(Address address) {
  return [address = std::move(address)](Tx& tx, const Json&) { tx.set(address, number(tx, address) + 1); };
}

Reaction appends(Address address) {
  return [address = std::move(address)](Tx& tx, const Json& event) { tx.push(address, event); };
}

Reaction forwards(Address stream) {
  return [stream = std::move(stream)](Tx& tx, const Json& event) { tx.send(stream, event); };
}

void add_computation(Tx& tx, const Address& output, Formula body, ComputeOptions options) {
  tx.compute(output, std::move(body), std::move(options));
}

void add_effect(Tx& tx, std::string name, Action body, EffectOptions options) {
  tx.effect(std::move(name), std::move(body), std::move(options));
}

std::string code_of(const std::function<void()>& action) {
  try {
    action();
  } catch (const Error& error) {
    return std::string(to_string(error.code()));
  }
  return "none";
}

std::string code_of(const Future<>& future) {
  return future.ready() ? code_of([&] { future.get(); }) : "not ready";
}

std::string outcome_of(const Future<Outcome>& future) {
  if (!future.ready()) return "not ready";
  const Outcome outcome = future.get();
  const std::string state(to_string(outcome.state));
  return outcome.error ? state + ":" + std::string(to_string(outcome.error->code())) : state;
}

std::vector<std::string> split(const std::string& words) {
  std::istringstream stream(words);
  return {std::istream_iterator<std::string>(stream), std::istream_iterator<std::string>()};
}

std::string sorted(const std::string& words) {
  std::vector<std::string> list = split(words);
  std::sort(list.begin(), list.end());
  return join(list);
}

}  // namespace weft::test
