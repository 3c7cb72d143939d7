#include "runtime/drivers/gateway.hpp"

#include "messages/shell.hpp"
#include "runtime/drivers/hosted.hpp"
#include "runtime/drivers/runtime_access.hpp"

#include <weft/weft.hpp>

#include <cstdint>
#include <map>
#include <string>
#include <utility>

namespace weft {
namespace {

constexpr caf::atom_value category = caf::atom("weft");

/// To CAF, the code 0 is no error.
caf::error to_caf(const Error& error) {
  return {static_cast<std::uint8_t>(static_cast<int>(error.code()) + 1), category,
          caf::make_message(error.message(), error.node(), error.address(), error.hint())};
}

}  // namespace

std::optional<Error> from_caf(const caf::error& error) {
  using Text = std::string;
  if (!error || error.category() != category || !error.context().match_elements<Text, Text, Text, Text>())
    return std::nullopt;
  const auto part = [&](std::size_t index) { return error.context().get_as<Text>(index); };
  return Error(static_cast<ErrorCode>(error.code() - 1), part(0), {part(1), part(2), part(3)});
}

namespace detail {
namespace {

bool same(const Reading& left, const Reading& right) {
  if (left.value && right.value) return weft::equal(*left.value, *right.value);
  return !left.value && !right.value && left.error == right.error;
}

/// One actor's subscription to one cell. Only the gateway touches it.
struct Subscription {
  Subscription(Address cell, Subscriber subscriber)
      : cell(std::move(cell)), subscriber(std::move(subscriber)) {}
  Subscription(const Subscription&) = delete;
  Subscription& operator=(const Subscription&) = delete;
  /// Unlike a `Handle`, it does not wait for a run in progress, which would block a worker.
  ~Subscription() {
    if (effect && effect->cancel()) effect->inbox().post_even_if_full(Remove{effect});
  }

  Address cell;
  Subscriber subscriber;
  Ref<Registration> effect;
  /// The subscriber has yet to handle `sent`.
  bool unanswered = false;
  std::optional<Reading> sent;
  std::optional<Reading> waiting;
};

class Gateway final : public GatewayActor::base {
 public:
  Gateway(caf::actor_config& config, std::shared_ptr<Hosted> hosted)
      : GatewayActor::base(config), hosted_(std::move(hosted)), runtime_(RuntimeAccess::adopt(hosted_)) {}

  behavior_type make_behavior() override;
  void on_exit() override;

 private:
  void guard_against_the_host();
  /// Answers the current request when the future that `call` returns is ready.
  template <class Call, class Answer>
  void answer_later(const Call& call, Answer answer);
  caf::result<void> subscribe(const ask::Subscribe& request);
  void unsubscribe(const Address& cell, const Subscriber& subscriber);
  void offer(const std::weak_ptr<Subscription>& weak, std::optional<Reading> reading);
  void end(const Finished& ended);

  std::shared_ptr<Hosted> hosted_;
  /// A second face of the host's runtime, which may be moved or destroyed at any time.
  Runtime runtime_;
  std::map<caf::actor_addr, std::map<std::string, std::shared_ptr<Subscription>>> subscriptions_;
  /// CAF would drop these in silence if this actor were killed.
  std::map<std::uint64_t, caf::response_promise> promises_;
  std::uint64_t last_ticket_ = 0;
  bool ended_ = false;
};

template <class Call, class Answer>
void Gateway::answer_later(const Call& call, Answer answer) {
  const std::uint64_t ticket = ++last_ticket_;
  promises_.emplace(ticket, make_response_promise());
  const auto keep = [this, ticket](const auto& produce) {
    caf::response_promise promise = std::move(promises_.extract(ticket).mapped());
    try {
      promise.deliver(produce());
    } catch (const Error& error) {
      promise.deliver(to_caf(error));
    }
  };
  try {
    // Only its own actor may keep a promise, so the future's callback passes the answer back here.
    call().then([self = GatewayActor(this), keep, answer](const auto& future) {
      tell(self, GatewayJob{[keep, answer, future] { keep([&] { return answer(future); }); }});
    });
  } catch (const Error& error) {
    keep([&] { return to_caf(error); });
  }
}

Gateway::behavior_type Gateway::make_behavior() {
  guard_against_the_host();
  set_down_handler([this](const caf::down_msg& down) { subscriptions_.erase(down.source); });
  const auto done = [](const Future<>& future) {
    future.get();
    return caf::unit;
  };
  return {
      [this](ask::Send& event) -> caf::delegated<Outcome> {
        answer_later([&] { return runtime_.send(event.stream, event.payload, std::move(event.options)); },
                     [](const Future<Outcome>& outcome) { return outcome.get(); });
        return {};
      },
      [this, done](const ask::Set& write) -> caf::delegated<void> {
        answer_later([&] { return runtime_.set(write.cell, write.value); }, done);
        return {};
      },
      [this, done](ask::Edit& edit) -> caf::delegated<void> {
        answer_later([&] { return runtime_.edit(std::move(edit.code), std::move(edit.options)); }, done);
        return {};
      },
      [this](const ask::Pull& pull) -> caf::delegated<Reading> {
        answer_later([&] { return runtime_.pull(pull.cell); },
                     [cell = pull.cell](const auto& value) { return Reading{cell, value.get()}; });
        return {};
      },
      [this](const ask::Subscribe& request) { return subscribe(request); },
      [this](const ask::Unsubscribe& request) { unsubscribe(request.cell, request.subscriber); },
      [](const GatewayJob& job) { job.run(); },
      [this](const Finished& ended) { end(ended); },
  };
}

void Gateway::guard_against_the_host() {
  // An actor that does not expect an answer sends an error back, which by default would end this one.
  set_error_handler([](caf::error& /*error*/) {});
  set_exit_handler([this](const caf::exit_msg& exit) {
    if (exit.reason) hosted_->wind_down();
  });
}

caf::result<void> Gateway::subscribe(const ask::Subscribe& request) {
  if (!request.subscriber) return to_caf({ErrorCode::bad_argument, "the subscriber is null"});
  const auto subscription = std::make_shared<Subscription>(request.cell, request.subscriber);
  const auto body = [this, self = GatewayActor(this), weak = std::weak_ptr(subscription),
                     cell = request.cell](Tx& tx) {
    Reading reading{cell};
    try {
      reading.value = tx.find(cell);
    } catch (const Error& error) {
      reading.error = error;
    }
    if (tx.state() == Tx::State::open)
      tell(self, GatewayJob{[this, weak, reading = std::move(reading)] { offer(weak, reading); }});
  };
  const std::string cell = request.cell.str();
  AddEffect call = effect_call("subscription to " + cell, effect_body(body), {.auto_debounce = false});
  subscription->effect = call.holder.registration = Ref<Registration>::make(hosted_->inbox());
  try {
    hosted_->inbox()->post(std::move(call));
  } catch (const Error& error) {
    return to_caf(error);
  }
  const auto [cells, first] = subscriptions_.try_emplace(request.subscriber.address());
  if (first) monitor(request.subscriber);
  cells->second.insert_or_assign(cell, subscription);
  return caf::unit;
}

void Gateway::unsubscribe(const Address& cell, const Subscriber& subscriber) {
  const auto cells = subscriptions_.find(subscriber.address());
  if (cells == subscriptions_.end()) return;
  cells->second.erase(cell.str());
  if (!cells->second.empty()) return;
  demonitor(cells->first);
  subscriptions_.erase(cells);
}

/// Without a reading, it means that the subscriber has handled the last one.
void Gateway::offer(const std::weak_ptr<Subscription>& weak, std::optional<Reading> reading) {
  const std::shared_ptr<Subscription> subscription = weak.lock();
  if (!subscription) return;
  if (reading) {
    const bool news = !subscription->sent || !same(*subscription->sent, *reading);
    subscription->waiting = news ? std::move(reading) : std::nullopt;
  } else {
    subscription->unanswered = false;
  }
  if (subscription->unanswered || !subscription->waiting) return;
  subscription->unanswered = true;
  subscription->sent = std::exchange(subscription->waiting, std::nullopt);
  request(subscription->subscriber, caf::infinite, *subscription->sent)
      .then([this, weak] { offer(weak, std::nullopt); },
            [this, weak](caf::error& /*refusal*/) { offer(weak, std::nullopt); });
}

void Gateway::end(const Finished& ended) {
  ended_ = true;
  quit(ended.failure ? to_caf(*ended.failure) : caf::error());
}

void Gateway::on_exit() {
  if (!ended_) hosted_->fail(exit_failure(system(), fail_state()));
  const Error last_word = from_caf(fail_state()).value_or(stopped_error());
  for (auto& [ticket, promise] : std::exchange(promises_, {})) promise.deliver(to_caf(last_word));
  for (const auto& [actor, cells] : std::exchange(subscriptions_, {})) {
    for (const auto& [name, subscription] : cells) {
      if (subscription->waiting) tell(subscription->subscriber, *subscription->waiting);
      tell(subscription->subscriber, Reading{subscription->cell, std::nullopt, last_word});
    }
  }
  RuntimeAccess::disown(runtime_);
  hosted_.reset();
}

}  // namespace

GatewayActor spawn_gateway(caf::actor_system& system, std::shared_ptr<Hosted> runtime) {
  return spawn_actor<Gateway>(system, std::move(runtime));
}

}  // namespace detail

CafRuntime::CafRuntime(caf::actor_system& system, Options options)
    : Runtime(detail::RuntimeAccess::adopt(detail::Hosted::start(system, std::move(options)))),
      actor_(static_cast<detail::Hosted&>(detail::RuntimeAccess::instance(*this)).gateway()) {}

}  // namespace weft
