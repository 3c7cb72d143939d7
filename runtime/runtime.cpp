#include <weft/runtime.hpp>

#include "messages/data/value_json.hpp"
#include "runtime/drivers/instance.hpp"

namespace weft {

using detail::Ref;
using detail::Result;
using Drive = detail::DriveBoundary;
using Verb = detail::Operation::Verb;

namespace {

template <class Add>
Handle register_node(const std::shared_ptr<detail::Inbox>& inbox, Add call) {
  auto registration = call.holder.registration = Ref<detail::Registration>::make(inbox);
  registration->claims_name =
      std::is_same_v<Add, detail::AddComputation> || std::is_same_v<Add, detail::AddHandler>;
  inbox->post(std::move(call));
  return Handle(std::move(registration));
}

/// `fill` gives the write what it writes. What that throws becomes the write's failure.
template <class Fill>
Future<> write(detail::Instance& instance, const Address& address, Verb verb, const Fill& fill) {
  auto done = Ref<Result<void>>::make(instance.shared_from_this());
  detail::Write call{done, address, verb};
  try {
    fill(call);
  } catch (const Error& error) {
    call.error = Error(error.code(), error.message(), {.address = address.str()});
  }
  instance.inbox()->post(std::move(call));
  return Future<>(std::move(done));
}

template <class T, class Ask>
Future<T> query(detail::Instance& instance, Ask ask) {
  auto done = Ref<Result<T>>::make(instance.shared_from_this());
  instance.inbox()->post(detail::Query{
      done, [done, ask](const detail::Inspector& runner) { done->value.emplace(ask(runner)); }});
  return Future<T>(std::move(done));
}

detail::DocumentName stored_stream(const Address& stream) {
  detail::check_whole(stream, "a stream");
  if (stream.scope() == Address::Scope::local)
    throw Error(ErrorCode::bad_argument, "the events of " + stream.str() + " are never stored");
  return detail::AddressParts::document(stream);
}

Future<std::size_t> amend(detail::Instance& instance, detail::Amendment amendment) {
  auto done = Ref<Result<std::size_t>>::make(instance.shared_from_this());
  instance.inbox()->post(detail::Amend{done, std::move(amendment)});
  return Future<std::size_t>(std::move(done));
}

bool has_stored_events(Runtime& runtime, const std::string& name) {
  try {
    return !runtime.stored_events(name, {.all = true}, 1).get().empty();
  } catch (const Error&) {
    // The name is no stream's, or the store cannot say.
    return false;
  }
}

}  // namespace

Runtime::Runtime(Options options)
    : instance_(options.driver == Driver::manual ? detail::start_manual(std::move(options))
                                                 : detail::start_on_own_thread(std::move(options))) {}

Runtime::Runtime(std::shared_ptr<detail::Instance> instance) : instance_(std::move(instance)) {}

Runtime& Runtime::operator=(Runtime&& other) noexcept {
  if (this == &other) return *this;
  if (instance_) instance_->release();
  instance_ = std::move(other.instance_);
  return *this;
}

Runtime::~Runtime() {
  if (instance_) instance_->release();
}

detail::Instance& Runtime::instance() const {
  if (!instance_) throw Error(ErrorCode::bad_argument, "this runtime has been moved from");
  return *instance_;
}

std::shared_ptr<detail::Waiter> Runtime::waiter() const { return instance().shared_from_this(); }

Handle Runtime::add_computation(const Address& output, std::unique_ptr<detail::Body> body,
                                ComputeOptions options, bool task) {
  detail::AddComputation call = detail::computation_call(output, std::move(body), std::move(options));
  call.task = task;
  return register_node(instance().inbox(), std::move(call));
}

Handle Runtime::add_effect(std::string name, std::unique_ptr<detail::Body> body, EffectOptions options,
                           std::unique_ptr<detail::Body> pure_half) {
  detail::AddEffect call = detail::effect_call(std::move(name), std::move(body), std::move(options));
  call.pure_half = std::move(pure_half);
  return register_node(instance().inbox(), std::move(call));
}

Handle Runtime::boundary(std::string name, BoundaryKind kind, BoundaryOptions options) {
  return register_node(instance().inbox(), detail::boundary_call(std::move(name), kind, std::move(options)));
}

void Runtime::hide(std::string boundary) {
  instance().inbox()->post(Drive{std::move(boundary), Drive::Order::hide_or_show, {false, false, false}});
}
void Runtime::show(std::string boundary) {
  instance().inbox()->post(Drive{std::move(boundary), Drive::Order::hide_or_show});
}
void Runtime::flush(std::string boundary) {
  instance().inbox()->post(Drive{std::move(boundary), Drive::Order::flush});
}
void Runtime::set_phases(std::string boundary, Phases phases) {
  instance().inbox()->post(Drive{std::move(boundary), Drive::Order::set_phases, phases});
}
void Runtime::reset(std::string boundary) {
  instance().inbox()->post(Drive{std::move(boundary), Drive::Order::reset});
}

Handle Runtime::add_handler(const Address& stream, std::unique_ptr<detail::Body> body,
                            HandlerOptions options) {
  detail::check_whole(stream, "a stream");
  return register_node(instance().inbox(),
                       detail::AddHandler{{}, stream, std::move(body), std::move(options)});
}

void Runtime::add_edit(std::unique_ptr<detail::Body> body, Ref<detail::Completion> done, EditOptions options,
                       bool is_pull) {
  instance().inbox()->post(detail::Edit{std::move(done), std::move(body), std::move(options), is_pull});
}

Transition Runtime::add_transition(const Address& name, std::unique_ptr<detail::Body> body,
                                   TransitionOptions options) {
  detail::check_whole(name, "a transition");
  if (options.deadline < Duration::zero())
    throw Error(ErrorCode::bad_argument, "a transition's deadline cannot be negative", {name.str()});
  auto done = Ref<Result<TransitionOutcome>>::make(waiter());
  auto registration = Ref<detail::Registration>::make(instance().inbox());
  instance().inbox()->post(detail::StartTransition{done, registration, name, std::move(body), options});
  return {Future<TransitionOutcome>(std::move(done)), std::move(registration)};
}

Future<> Runtime::set(const detail::Untyped& place, const Json& value) {
  const Address& address = place.address;
  const std::size_t room = detail::max_depth - detail::AddressParts::keys(address).size();
  return write(instance(), address, Verb::set,
               [&](detail::Write& call) { call.value = detail::to_value(value, room); });
}

Future<> Runtime::erase(const Address& address) {
  return write(instance(), address, Verb::erase, [](detail::Write& /*call*/) {});
}

Future<> Runtime::declare_label(const Address& address, const Label& label) {
  return write(instance(), address, Verb::declare,
               [&](detail::Write& call) { call.label = detail::LabelSet(label); });
}

Future<Outcome> Runtime::send(const Address& stream, const Json& payload, SendOptions options) {
  detail::check_whole(stream, "a stream");
  auto done = Ref<Result<Outcome>>::make(waiter());
  detail::Send call{done, stream, {}, std::move(options.id), {}};
  try {
    if (call.id && call.id->empty())
      throw Error(ErrorCode::bad_argument, "the id of an event is empty",
                  {.hint = "leave it unset if it has none"});
    call.payload = detail::to_value(payload);
  } catch (const Error& error) {
    call.error = error;
  }
  instance().inbox()->post(std::move(call));
  return Future<Outcome>(std::move(done));
}

Future<std::vector<StoredEvent>> Runtime::stored_events(const Address& stream, EventChoice choice,
                                                        std::size_t limit) {
  auto done = Ref<Result<std::vector<StoredEvent>>>::make(waiter());
  instance().inbox()->post(detail::ListEvents{done, {stored_stream(stream), choice, limit}});
  return Future<std::vector<StoredEvent>>(std::move(done));
}

Future<std::size_t> Runtime::retry(const Address& stream, std::optional<EventId> id) {
  return amend(instance(), {detail::Amendment::Verb::retry, stored_stream(stream), {.id = id}});
}

Future<std::size_t> Runtime::discard(const Address& stream, EventChoice choice) {
  return amend(instance(), {detail::Amendment::Verb::discard, stored_stream(stream), choice});
}

Future<> Runtime::idle() { return Future<>(instance().await(false)); }
Future<> Runtime::synced() { return Future<>(instance().await(true)); }

Future<std::optional<Json>> Runtime::held(const Address& address) {
  return query<std::optional<Json>>(instance(), [address](const detail::Inspector& runner) {
    return detail::to_optional_json(runner.look(address).first);
  });
}

Future<Label> Runtime::label(const Address& address) {
  return query<Label>(
      instance(), [address](const detail::Inspector& runner) { return runner.look(address).second.names(); });
}

Future<std::vector<NodeInfo>> Runtime::nodes() {
  return query<std::vector<NodeInfo>>(instance(),
                                      [](const detail::Inspector& runner) { return runner.nodes(); });
}

Future<Json> Runtime::graph() {
  return query<Json>(instance(),
                     [](const detail::Inspector& runner) { return detail::to_json(runner.graph()); });
}

std::string Runtime::why(const std::string& name) {
  const detail::Inbox& inbox = *instance().inbox();
  if (inbox.inside_runner()) return inbox.inspector().why(name);
  const auto store_in_reach = std::make_shared<std::atomic<bool>>(false);
  const auto ask = [name, store_in_reach](const detail::Inspector& runner) {
    *store_in_reach = runner.store_in_reach();
    return runner.why(name);
  };
  try {
    return query<std::string>(instance(), ask).get();
  } catch (const Error&) {
    // The runner knows only the streams that it handles or has sent to.
    if (*store_in_reach && has_stored_events(*this, name)) return detail::no_handler_here;
    throw;
  }
}

bool Runtime::poll(Duration budget) { return instance().poll(budget); }
int Runtime::descriptor() { return instance().descriptor(); }
std::optional<Duration> Runtime::next_timer() { return instance().next_timer(); }
bool Runtime::shutdown(Duration timeout) { return instance().shutdown(timeout); }

}  // namespace weft
