#include "runtime/drivers/troupe.hpp"

#include "actors/gates/gates_actor.hpp"
#include "actors/invalidation/invalidation_actor.hpp"
#include "actors/lane/lane_actor.hpp"
#include "actors/persistence/persistence_actor.hpp"
#include "actors/persistence/stores/open_store.hpp"
#include "actors/runner/runner_actor.hpp"
#include "actors/settle/settle_actor.hpp"

#include <algorithm>

namespace weft::detail {

std::unique_ptr<Store> open_store_for(const Options& options, const std::string& url) {
  const auto refuse = [](const std::string& why) { throw Error(ErrorCode::bad_argument, why); };
  if (options.user.empty()) refuse("the user is empty");
  try {
    static_cast<void>(DocumentName::stored(DocumentName::default_space, "id", options.user));
  } catch (const Error& error) {
    refuse(error.message());
  }
  const Limits& limits = options.limits;
  if (std::min({limits.waiting_calls, limits.lane_capacity, limits.pending_commits, limits.transitions}) == 0)
    refuse("a limit cannot be 0");
  if (options.receipt_lifetime <= std::chrono::seconds::zero()) refuse("receipt_lifetime must be positive");
  return open_store({.url = url, .receipt_lifetime = options.receipt_lifetime});
}

void spawn_actors(caf::actor_system& system, const std::shared_ptr<Ensemble>& ensemble, TroupeSetup setup,
                  Wiring wiring) {
  const Options& options = setup.options;
  const SessionId session_id = setup.store->session();
  const bool threaded = setup.store->blocks();
  auto session = std::make_unique<Session>(
      std::move(setup.store),
      SessionSettings{options.user, options.start, setup.simulated, std::move(setup.observer)});
  ensemble->check_invariants = setup.check_invariants;
  if (options.trace_detail && options.on_trace) {
    ensemble->on_message = [on_trace = options.on_trace](const ActorTrace& handled) {
      try {
        on_trace(handled);
      } catch (...) {
        // It is ignored: only the runner may report, and it meets the same hook.
      }
    };
  }
  try {
    ensemble->persistence =
        spawn_persistence(system, ensemble,
                          {std::move(session), threaded, std::move(wiring.doorbell), std::move(wiring.retire),
                           wiring.inbox->stop_record(), std::move(setup.latency)});
    ensemble->gates = spawn_gates(system, ensemble, std::move(wiring.set_timer));
    ensemble->settle =
        spawn_settle(system, ensemble,
                     [capacity = options.limits.lane_capacity](caf::actor_system& in, auto of, LaneId lane) {
                       return spawn_lane(in, std::move(of), lane, capacity);
                     });
    ensemble->invalidation = spawn_invalidation(system, ensemble);
    ensemble->runner = spawn_runner(
        system, ensemble,
        {std::move(setup.options), session_id, setup.simulated, std::move(wiring.inbox), setup.waiter});
  } catch (...) {
    ensemble->dismiss();
    throw;
  }
}

Troupe::Troupe(Loop& loop, TroupeSetup setup)
    : loop_(loop),
      ensemble_(std::make_shared<Ensemble>()),
      calls_(loop.open([this] { tell(ensemble_->runner, CallsWaiting{}); })),
      doorbell_(loop.open([this] { tell(ensemble_->persistence, Doorbell{}); })),
      timer_(loop.open([this] { tell(ensemble_->gates, WakeTick{}); })) {
  const auto raiser = [&loop](Port port) {
    return [board = loop.switchboard(), port] { board->raise(port); };
  };
  Options& options = setup.options;
  if (!options.executor && setup.simulated) {
    options.executor = [&loop](std::function<void()> work) {
      loop.once(loop.clock().now(), std::move(work));
    };
  } else if (!options.executor) {
    options.executor = [this](std::function<void()> work) { workers_.submit(std::move(work)); };
  }
  inbox_ = std::make_shared<Inbox>(options.limits.waiting_calls, raiser(calls_));
  ensemble_->clock = &loop.clock();
  ensemble_->on_failure = [&loop, record = inbox_->stop_record()](const std::exception_ptr& failure) {
    record->abandon();
    loop.fail(failure);
  };
  spawn_actors(loop.system(), ensemble_, std::move(setup),
               {.inbox = inbox_,
                .doorbell = raiser(doorbell_),
                .set_timer = [&loop, port = timer_](Time time) { loop.set_timer(port, time); }});
}

Troupe::~Troupe() {
  for (const Port port : {calls_, doorbell_, timer_}) loop_.close(port);
  ensemble_->dismiss();
  loop_.drain();
}

void Troupe::order(NetworkOrder order) const { tell(ensemble_->persistence, std::move(order)); }
void Troupe::order(RejectOrder order) const { tell(ensemble_->persistence, std::move(order)); }

}  // namespace weft::detail
