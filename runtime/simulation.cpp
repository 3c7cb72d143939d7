#include <weft/simulation.hpp>

#include "messages/data/value_json.hpp"
#include "runtime/drivers/world.hpp"

#include <algorithm>

namespace weft {

using detail::later;
using detail::never;
using detail::Simulated;

namespace {

Duration checked(Duration duration) {
  if (duration < Duration::zero()) throw Error(ErrorCode::bad_argument, "the clock cannot move backwards");
  return duration;
}

}  // namespace

Simulation::Simulation(SimulationOptions options)
    : world_(std::make_unique<detail::World>(std::move(options))) {}

Simulation::~Simulation() = default;

Runtime Simulation::start(Options options) { return Runtime(world_->start(std::move(options))); }

void Simulation::crash(Runtime& runtime) {
  if (Simulated* running = world_->find(runtime.instance_.get())) running->stop();
}

bool Simulation::step() { return world_->step(); }

bool Simulation::settle(std::uint64_t max_steps) { return world_->settle(max_steps); }

bool Simulation::advance(Duration duration, std::uint64_t max_steps) {
  detail::Loop& loop = world_->loop();
  const Duration end = later(now(), checked(duration));
  while (settle(max_steps)) {
    if (now() >= end) return true;
    loop.clock().move_to(std::min(loop.next_timer(), end));
  }
  return false;
}

void Simulation::spend(Duration duration) { world_->loop().clock().move_to(later(now(), checked(duration))); }

void Simulation::after(Duration delay, std::function<void()> action) {
  world_->loop().once(later(now(), checked(delay)), std::move(action));
}

Duration Simulation::now() const { return world_->loop().clock().now(); }

std::optional<Duration> Simulation::next_timer() const {
  const Duration until = world_->loop().until_next_timer();
  return until == never ? std::nullopt : std::optional(until);
}

void Simulation::hold(Runtime& runtime, std::optional<std::string> space, Traffic traffic) {
  if (const Simulated* running = world_->find(runtime.instance_.get())) {
    running->actors().order(detail::NetworkOrder{std::move(space), traffic == Traffic::all, true});
  }
}

void Simulation::release(Runtime& runtime, std::optional<std::string> space) {
  if (const Simulated* running = world_->find(runtime.instance_.get())) {
    running->actors().order(detail::NetworkOrder{std::move(space)});
  }
}

void Simulation::reject(Runtime& runtime, std::string node, Rejection rejection, std::uint64_t times) {
  using Reason = detail::Rejection::Reason;
  if (const Simulated* running = world_->find(runtime.instance_.get())) {
    const Reason reason = rejection == Rejection::conflict ? Reason::conflict : Reason::refused;
    running->actors().order(detail::RejectOrder{std::move(node), reason, times});
  }
}

void Simulation::fail_store_call(Runtime& runtime, std::uint64_t nth, Moment moment) {
  if (const Simulated* running = world_->find(runtime.instance_.get())) {
    running->tap().calls_until_fault = nth;
    running->tap().call_fault = moment;
  }
}

void Simulation::fail_store_commit(Runtime& runtime, Moment moment) {
  if (const Simulated* running = world_->find(runtime.instance_.get())) running->tap().commit_fault = moment;
}

void Simulation::back_up_store() { world_->back_up_store(); }

void Simulation::lose_commits() { world_->lose_commits(); }

std::optional<Json> Simulation::stored(const Address& address, const std::string& user) {
  return detail::to_optional_json(world_->stored(address, user));
}

std::vector<StoredEvent> Simulation::stored_events(const Address& stream, const std::string& user) {
  return world_->stored_events(stream, user);
}

}  // namespace weft
