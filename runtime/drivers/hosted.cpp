#include "runtime/drivers/hosted.hpp"

#include "messages/shell.hpp"
#include "runtime/drivers/loop_actors.hpp"

#include <caf/event_based_actor.hpp>
#include <caf/policy/work_sharing.hpp>
#include <caf/policy/work_stealing.hpp>
#include <caf/scheduler/coordinator.hpp>

#include <algorithm>
#include <chrono>
#include <utility>

namespace weft::detail {
namespace {

/// How long the runner keeps a worker before it hands the rest of its plan back.
constexpr Duration slice = std::chrono::milliseconds(5);
/// A longer delay could overflow CAF's clock. The timer is just set again.
constexpr Duration longest_timer = std::chrono::hours(24);

template <class Policy>
void add_workers(caf::actor_system& system, std::vector<std::thread::id>& workers) {
  auto* scheduler = dynamic_cast<caf::scheduler::coordinator<Policy>*>(&system.scheduler());
  for (std::size_t i = 0; scheduler != nullptr && i < scheduler->num_workers(); ++i)
    workers.push_back(scheduler->worker_by_id(i)->get_thread().get_id());
}

std::vector<std::thread::id> workers_of(caf::actor_system& system) {
  std::vector<std::thread::id> workers;
  add_workers<caf::policy::work_stealing>(system, workers);
  add_workers<caf::policy::work_sharing>(system, workers);
  return workers;
}

void tell_later(caf::actor_system& system, const GatewayActor& gateway, Duration delay, GatewayJob job) {
  if (!gateway) return;
  caf::actor_clock& clock = system.clock();
  clock.schedule_message(clock.now() + delay, caf::actor_cast<caf::strong_actor_ptr>(gateway),
                         caf::make_mailbox_element(nullptr, caf::make_message_id(), {}, std::move(job)));
}

/// Does one thing and exits. Unlike a plain thread, it keeps its actor system from being destroyed meanwhile.
class OneJob final : public caf::event_based_actor {
 public:
  OneJob(caf::actor_config& config, std::function<void()> work)
      : caf::event_based_actor(config), work_(std::move(work)) {}
  caf::behavior make_behavior() override {
    std::exchange(work_, nullptr)();
    return {};
  }

 private:
  std::function<void()> work_;
};

}  // namespace

std::shared_ptr<Hosted> Hosted::start(caf::actor_system& system, Options options) {
  std::unique_ptr<Store> store = open_store_for(options, options.store);
  auto hosted = std::make_shared<Hosted>(system, options);
  hosted->cast(std::move(options), std::move(store));
  return hosted;
}

Hosted::Hosted(caf::actor_system& system, const Options& options)
    : Instance(options), system_(system), system_workers_(workers_of(system)) {}

template <class... Args>
std::function<void(Args...)> Hosted::weakly(void (Hosted::*member)(Args...)) {
  return [this, member, weak = weak_from_this()](Args... args) {
    if (const auto alive = weak.lock()) (this->*member)(args...);
  };
}

void Hosted::cast(Options options, std::unique_ptr<Store> store) {
  // This keeps the driver, and so all that the actors borrow from it, until the last of them has exited.
  const auto self = std::static_pointer_cast<Hosted>(shared_from_this());
  const std::shared_ptr<ActorSet> actor_set(new ActorSet, [self = self](const ActorSet* gone) mutable {
    delete gone;
    std::exchange(self, nullptr)->after_last_actor();
  });
  actor_set->clock = &clock_;
  actor_set->on_failure = [this](const std::exception_ptr& failure) { fail(failure); };
  actor_set->begin_slice = [this] { clock_.set_deadline(clock_.now() + slice); };
  if (!options.executor)
    options.executor = [this](std::function<void()> work) { task_workers_->submit(std::move(work)); };

  attach(std::make_shared<Inbox>(options.limits.waiting_calls, weakly(&Hosted::ring_runner)), actor_set);
  gateway_ = spawn_gateway(system_, self);
  spawn_actors(system_, actor_set, {std::move(options), std::move(store), this},
               {.inbox = inbox(),
                .doorbell = weakly(&Hosted::ring_persistence),
                .set_timer = weakly(&Hosted::set_timer),
                .retire = [this](std::shared_ptr<void> thread) { store_thread_ = std::move(thread); }});
  {
    const std::lock_guard lock(mutex_);
    actor_set_ = actor_set;
  }
  // The store may have rung already, when there was nobody to hear.
  ring_persistence();
}

GatewayActor Hosted::gateway() {
  const std::lock_guard lock(mutex_);
  return gateway_;
}

void Hosted::ring_runner() {
  const std::lock_guard lock(mutex_);
  if (actor_set_) tell(actor_set_->runner, CallsWaiting{});
}

void Hosted::ring_persistence() {
  const std::lock_guard lock(mutex_);
  if (actor_set_) tell(actor_set_->persistence, Doorbell{});
}

void Hosted::set_timer(Time time) {
  const std::lock_guard lock(mutex_);
  wake_at_ = time;
  arm_timer();
}

/// A message that comes too early sets the next, so a debounce that keeps moving costs few of them.
void Hosted::arm_timer() {
  if (wake_at_ == never || (!armed_.empty() && *armed_.begin() <= wake_at_)) return;
  const Time now = clock_.now();
  const Time time = std::min(wake_at_, now + longest_timer);
  armed_.insert(time);
  tell_later(system_, gateway_, time - now, {[fired = weakly(&Hosted::timer_fired), time] { fired(time); }});
}

void Hosted::timer_fired(Time armed) {
  const std::lock_guard lock(mutex_);
  armed_.erase(armed);
  if (actor_set_ && wake_at_ <= clock_.now()) {
    wake_at_ = never;
    tell(actor_set_->gates, WakeTick{});
  }
  arm_timer();
}

bool Hosted::on_worker() const {
  return std::ranges::find(system_workers_, std::this_thread::get_id()) != system_workers_.end();
}

bool Hosted::inside() const {
  return inbox()->inside_runner() || on_worker() || finishing_.load() == std::this_thread::get_id();
}

void Hosted::refuse_wait_from_inside() const {
  if (on_worker() && !inbox()->inside_runner()) {
    throw Error(ErrorCode::would_deadlock,
                "a worker of the actor system cannot wait for a runtime that needs it",
                {.hint = "send a request to CafRuntime::actor(), or attach a callback with then()"});
  }
  Instance::refuse_wait_from_inside();
}

void Hosted::wait(Completion& completion) {
  refuse_wait_from_inside();
  completion.block();
}

/// Requests may still be in the gateway's mailbox, so the wait goes through that too.
void Hosted::post_last(Await wait) {
  // It is posted when the job is destroyed, which also happens if the gateway exits first.
  const std::shared_ptr<void> posting(nullptr, [inbox = inbox(), wait = std::move(wait)](void* /*nothing*/) {
    inbox->post_even_if_full(wait);
  });
  if (const GatewayActor actor = gateway()) tell(actor, GatewayJob{[posting] {}});
}

void Hosted::work_until(Completion& synced, Duration timeout) { block_for(synced, timeout); }

void Hosted::wind_down() {
  const GatewayJob dismissal{weakly(&Hosted::dismiss_actors)};
  tell_later(system_, gateway(), std::min(shutdown_timeout(), longest_wait), dismissal);
  if (!await_shutdown()->subscribe(dismissal.run)) dismiss_actors();
}

void Hosted::release_from_inside() {
  if (inbox()->inside_runner()) {
    dismiss_actors();
  } else {
    wind_down();
  }
}

void Hosted::fail(const std::exception_ptr& failure) {
  {
    const std::lock_guard lock(mutex_);
    if (!failure_ && !stopped_) failure_ = failure;
  }
  dismiss_actors();
}

void Hosted::dismiss_actors() {
  std::unique_lock lock(mutex_);
  const std::shared_ptr<const ActorSet> actor_set = std::exchange(actor_set_, nullptr);
  lock.unlock();
  if (!actor_set) return;
  actor_set->dismiss();
  clock_.set_deadline({});
}

void Hosted::stop() {
  dismiss_actors();
  if (inside()) return;
  std::unique_lock lock(mutex_);
  if (changed_.wait_for(lock, grace, [this] { return stopped_; })) return;
  lock.unlock();
  // A runner that refuses calls is out of its last body. Its cleanups take as long as they take.
  const auto probe = Ref<Result<void>>::make();
  inbox()->post_even_if_full(Await{probe, true});
  if (!probe->ready() || !probe->error()) return;
  lock.lock();
  changed_.wait(lock, [this] { return stopped_; });
}

void Hosted::after_last_actor() noexcept {
  try {
    spawn_actor<OneJob, caf::detached>(system_, [this, alive = shared_from_this()] { finish(); });
  } catch (const std::exception&) {
    // With no thread to be had, blocking this one is better than never stopping.
    finish();
  }
}

void Hosted::finish() {
  finishing_ = std::this_thread::get_id();
  store_thread_.reset();
  task_workers_.reset();

  std::unique_lock lock(mutex_);
  const GatewayActor gateway = std::exchange(gateway_, nullptr);
  const std::exception_ptr failure = failure_;
  lock.unlock();
  Finished ended;
  if (failure) ended.failure = report_death(failure);
  report_stop();
  if (gateway) tell(gateway, std::move(ended));

  finishing_ = std::thread::id();
  lock.lock();
  stopped_ = true;
  changed_.notify_all();
}

}  // namespace weft::detail
