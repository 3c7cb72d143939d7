#include "runtime/drivers/loop_actors.hpp"

#include "actors/gates/gates_actor.hpp"
#include "actors/invalidation/invalidation_actor.hpp"
#include "actors/lane/lane_actor.hpp"
#include "actors/persistence/persistence_actor.hpp"
#include "actors/runner/runner_actor.hpp"
#include "actors/settle/settle_actor.hpp"

#include <algorithm>

namespace weft::detail {

std::unique_ptr<Store> open_store_for(const Options& options, const std::string& url, Numbering numbering) {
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
  return open_store({.url = url, .receipt_lifetime = options.receipt_lifetime, .numbering = numbering});
}

void spawn_actors(caf::actor_system& system, const std::shared_ptr<ActorSet>& actor_set, ActorSetup setup,
                  Wiring wiring) {
  const Options& options = setup.options;
  const SessionId session_id = setup.store->session();
  const bool threaded = setup.store->blocks();
  auto session = std::make_unique<Session>(std::move(setup.store),
                                           SessionSettings{options.user, options.start, setup.simulated,
                                                           std::move(setup.observer), setup.short_ways});
  actor_set->check_invariants = setup.check_invariants;
  actor_set->short_ways = setup.short_ways;
  if (options.trace_detail && options.on_trace) {
    actor_set->on_message = [on_trace = options.on_trace](const ActorTrace& handled) {
      try {
        on_trace(handled);
      } catch (...) {
        // It is ignored: only the runner may report, and it meets the same hook.
      }
    };
  }
  try {
    actor_set->persistence =
        spawn_persistence(system, actor_set,
                          {std::move(session), threaded, std::move(wiring.doorbell), std::move(wiring.retire),
                           wiring.inbox->stop_record(), std::move(setup.latency)});
    actor_set->gates = spawn_gates(system, actor_set, std::move(wiring.set_timer));
    actor_set->settle =
        spawn_settle(system, actor_set,
                     [capacity = options.limits.lane_capacity](caf::actor_system& in, auto of, LaneId lane) {
                       return spawn_lane(in, std::move(of), lane, capacity);
                     });
    actor_set->invalidation = spawn_invalidation(system, actor_set);
    actor_set->runner = spawn_runner(system, actor_set,
                                     {std::move(setup.options), session_id, setup.simulated,
                                      std::move(wiring.inbox), setup.waiter, setup.short_ways});
  } catch (...) {
    actor_set->dismiss();
    throw;
  }
}

LoopActors::LoopActors(Loop& loop, ActorSetup setup)
    : loop_(loop),
      actor_set_(std::make_shared<ActorSet>()),
      calls_(loop.open([this] { tell(actor_set_->runner, CallsWaiting{}); })),
      doorbell_(loop.open([this] { tell(actor_set_->persistence, Doorbell{}); })),
      timer_(loop.open([this] { tell(actor_set_->gates, WakeTick{}); })) {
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
  actor_set_->clock = &loop.clock();
  actor_set_->on_failure = [&loop, record = inbox_->stop_record()](const std::exception_ptr& failure) {
    record->abandon();
    loop.fail(failure);
  };
  spawn_actors(loop.system(), actor_set_, std::move(setup),
               {.inbox = inbox_,
                .doorbell = raiser(doorbell_),
                .set_timer = [&loop, port = timer_](Time time) { loop.set_timer(port, time); }});
}

LoopActors::~LoopActors() {
  for (const Port port : {calls_, doorbell_, timer_}) loop_.close(port);
  actor_set_->dismiss();
  loop_.drain();
}

void LoopActors::order(NetworkOrder order) const { tell(actor_set_->persistence, std::move(order)); }
void LoopActors::order(RejectOrder order) const { tell(actor_set_->persistence, std::move(order)); }

}  // namespace weft::detail
