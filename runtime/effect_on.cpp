// Carries the results of an effect's pure half to a host's executor.

#include <weft/weft.hpp>

#include "actors/runner/replica/hooks.hpp"
#include "runtime/drivers/instance.hpp"

#include <mutex>
#include <utility>

namespace weft {
namespace detail {
namespace {

/// It has at most one job with the executor, queued or running, so acts never overlap or overtake.
class Courier : public std::enable_shared_from_this<Courier> {
 public:
  Courier(std::string name, Ref<Registration> registration, Executor executor,
          std::function<void(const Json&)> act)
      : name_(std::move(name)),
        registration_(std::move(registration)),
        executor_(std::move(executor)),
        act_(std::move(act)) {}

  /// On the runner.
  void offer(Json result) {
    std::unique_lock lock(mutex_);
    if (owners_.empty()) owners_ = Registration::Visit::route_to(registration_);
    waiting_ = std::move(result);
    dispatch(lock);
  }

 private:
  /// Lasts as long as a job that has not started. If the executor drops that, the next result gets another.
  struct Ticket {
    explicit Ticket(std::weak_ptr<Courier> courier) : courier(std::move(courier)) {}
    Ticket(const Ticket&) = delete;
    Ticket& operator=(const Ticket&) = delete;
    ~Ticket() {
      if (const auto waiting = courier.lock()) {
        const std::lock_guard lock(waiting->mutex_);
        waiting->busy_ = false;
      }
    }
    std::weak_ptr<Courier> courier;
  };

  void dispatch(std::unique_lock<std::mutex>& lock) {
    if (busy_ || !waiting_) return;
    auto ticket = std::make_shared<Ticket>(weak_from_this());
    busy_ = true;
    lock.unlock();
    executor_([ticket = std::move(ticket)] {
      if (const auto courier = std::exchange(ticket->courier, {}).lock()) courier->deliver();
    });
  }

  /// On the executor.
  void deliver() {
    std::unique_lock lock(mutex_);
    Json result = *std::exchange(waiting_, std::nullopt);
    lock.unlock();
    // The executor is the host's too, so it is not called after a cancel either.
    const Registration::Visit visit(owners_);
    if (!visit.entered()) return;
    if (!acted_on_ || !weft::equal(*acted_on_, result))
      guarded([&] { act_(acted_on_.emplace(std::move(result))); });
    lock.lock();
    busy_ = false;
    if (!registration_->cancelled()) guarded([&] { dispatch(lock); });
  }

  /// Hooks run only on the runner, so what is thrown here is thrown again by an edit.
  void guarded(const std::function<void()>& call) const {
    try {
      call();
    } catch (...) {
      const auto rethrow = [error = error_from(std::current_exception(), name_)](Tx& /*tx*/) {
        throw Error(error);
      };
      registration_->inbox().post_even_if_full(
          Edit{Ref<Result<void>>::make(), effect_body(rethrow), {.name = name_}});
    }
  }

  std::string name_;
  Ref<Registration> registration_;
  Executor executor_;
  std::function<void(const Json&)> act_;
  /// Set before the first job.
  Registration::Visit::Route owners_;
  std::optional<Json> acted_on_;

  std::mutex mutex_;
  std::optional<Json> waiting_;
  bool busy_ = false;
};

}  // namespace
}  // namespace detail

Handle Runtime::add_effect_on(Executor executor, std::string name, std::unique_ptr<detail::Body> pure_half,
                              std::function<void(const Json&)> act, EffectOptions options) {
  if (!executor) throw Error(ErrorCode::bad_argument, "the executor is empty", {.node = name});
  const std::shared_ptr<detail::Inbox>& inbox = instance().inbox();
  auto registration = detail::Ref<detail::Registration>::make(inbox);
  auto courier = std::make_shared<detail::Courier>(name, registration, std::move(executor), std::move(act));
  auto acting_half = detail::effect_body(
      [courier = std::move(courier)](Tx& tx) { courier->offer(detail::TxAccess::pure_result(tx)); });
  detail::AddEffect call = detail::effect_call(std::move(name), std::move(acting_half), std::move(options));
  call.pure_half = std::move(pure_half);
  call.holder.registration = registration;
  inbox->post(std::move(call));
  return Handle(std::move(registration));
}

}  // namespace weft
