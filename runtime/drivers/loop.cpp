#include "runtime/drivers/loop.hpp"

#include "messages/shell.hpp"

#include <caf/actor_system_config.hpp>
#include <caf/detail/test_actor_clock.hpp>
#include <caf/execution_unit.hpp>
#include <caf/resumable.hpp>
#include <caf/scheduler/abstract_coordinator.hpp>

#include <algorithm>
#include <deque>
#include <random>

namespace weft::detail {

/// Keeps the actors that have mail in a queue, and runs one when it is told to.
class Loop::Scheduler final : public caf::scheduler::abstract_coordinator, public caf::execution_unit {
 public:
  explicit Scheduler(caf::actor_system& system) : abstract_coordinator(system), execution_unit(&system) {}

  std::deque<caf::resumable*> ready;

  void resume(std::size_t position) {
    caf::resumable* actor = ready[position];
    if (position == 0) {
      ready.pop_front();
    } else {
      ready.erase(ready.begin() + static_cast<std::ptrdiff_t>(position));
    }
    if (actor->resume(this, throughput) == caf::resumable::resume_later) {
      ready.push_back(actor);
    } else {
      intrusive_ptr_release(actor);
    }
  }
  /// How many messages an actor may handle in one turn.
  std::size_t throughput = 1;

  void enqueue(caf::resumable* actor) override { ready.push_back(actor); }
  void exec_later(caf::resumable* actor) override { ready.push_back(actor); }
  /// The base class would start a thread for printing.
  void start() override {}
  void stop() override {
    while (!ready.empty()) resume(0);
  }
  /// Our actors set no timeouts with CAF, so this clock never has to move.
  caf::actor_clock& clock() noexcept override { return unused_clock_; }

 private:
  caf::detail::test_actor_clock unused_clock_;
};

struct Loop::System {
  static caf::actor_system_config& configured(caf::actor_system_config& config) {
    config.module_factories.emplace_back([](caf::actor_system& system) { return new Scheduler(system); });
    return config;
  }

  caf::actor_system_config config;
  caf::actor_system actors{configured(config)};
  Scheduler& scheduler = static_cast<Scheduler&>(actors.scheduler());
  std::mt19937_64 random;
};

Loop::Loop(std::optional<std::uint64_t> seed, std::function<void()> on_wake)
    : clock_(seed ? Clock::Source::simulated : Clock::Source::real),
      simulated_(seed.has_value()),
      shuffled_(simulated_),
      switchboard_(std::make_shared<Switchboard>(std::move(on_wake))),
      system_(std::make_unique<System>()) {
  release_logger();
  system_->random.seed(seed.value_or(0));
  clock_.interrupt_when(
      [this] { return switchboard_->any_raised() || until_next_timer() == Duration::zero(); });
  system_->actors.await_actors_before_shutdown(false);
  // An actor that is allowed just one message comes back once more, to find that it has no other.
  if (!simulated_) system_->scheduler.throughput = 4;
}

Loop::~Loop() {
  switchboard_->close();
  sockets_.clear();
  system_->scheduler.stop();
}

caf::actor_system& Loop::system() { return system_->actors; }

Port Loop::open(std::function<void()> action) {
  last_port_ = next(last_port_);
  sockets_.emplace(last_port_, std::make_shared<Socket>(Socket{std::move(action)}));
  return last_port_;
}

void Loop::close(Port port) {
  set_timer(port, never);
  sockets_.erase(port);
}

void Loop::set_timer(Port port, Time time) {
  const auto found = sockets_.find(port);
  if (found == sockets_.end() || found->second->due == time) return;
  timers_.erase({std::exchange(found->second->due, time), port});
  if (time != never) timers_.emplace(time, port);
}

void Loop::once(Time time, std::function<void()> action) {
  const Port port = open([this, port = next(last_port_), action = std::move(action)] {
    close(port);
    action();
  });
  set_timer(port, time);
}

Duration Loop::until_next_timer() const {
  return timers_.empty() ? never : std::max(Duration::zero(), next_timer() - clock_.now());
}

void Loop::act(Port port) {
  if (const auto found = sockets_.find(port); found != sockets_.end()) {
    // The action may close its own port.
    const std::shared_ptr<Socket> socket = found->second;
    socket->action();
  }
}

bool Loop::step() {
  const std::deque<caf::resumable*>& ready = system_->scheduler.ready;
  if (!timers_.empty() && next_timer() <= (ready.empty() ? clock_.now() : clock_.glance())) {
    const Port port = timers_.begin()->second;
    set_timer(port, never);
    act(port);
    return true;
  }
  if (switchboard_->any_raised()) {
    raised_.clear();
    switchboard_->take(raised_);
    for (const Port port : raised_) act(port);
    return true;
  }
  if (ready.empty()) return false;
  // When a body's own cost makes a timer due, the runner must let that go first.
  if (simulated_) clock_.set_deadline(next_timer());
  resume(shuffled_ ? system_->random() % ready.size() : 0);
  if (!failure_) return true;
  drain();
  std::rethrow_exception(std::exchange(failure_, nullptr));
}

bool Loop::has_work() const {
  return !system_->scheduler.ready.empty() || switchboard_->any_raised() ||
         until_next_timer() == Duration::zero();
}

void Loop::resume(std::size_t position) {
  const bool was_in_actor = std::exchange(in_actor_, true);
  system_->scheduler.resume(position);
  in_actor_ = was_in_actor;
}

void Loop::drain() {
  const std::deque<caf::resumable*>& ready = system_->scheduler.ready;
  const auto dismissed = [](caf::resumable* actor) {
    const auto* member = dynamic_cast<const Member*>(actor);
    return member != nullptr && member->shared_actor_set() && member->actor_set().stopping;
  };
  for (auto found = ready.begin(); (found = std::ranges::find_if(ready, dismissed)) != ready.end();) {
    resume(static_cast<std::size_t>(found - ready.begin()));
  }
}

}  // namespace weft::detail
