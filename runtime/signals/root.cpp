#include "runtime/signals/root.hpp"

#include "messages/data/link.hpp"

namespace weft::signals::detail {

using Verb = Operation::Verb;

Root::Root(const Context& context, std::string_view kind, const Settings& settings)
    : Source(context, settings.address ? *settings.address
                                       : fresh_address(settings.name.empty() ? kind : settings.name)),
      anonymous_(!settings.address) {
  set_direct(true);
}

void Root::put(Transaction& /*transaction*/, const Address& place, Value /*value*/) { refuse_write(place); }

void Root::watch(std::function<Cleanup()> start) {
  watch_ = Handle(context().add(AddWatch{{}, address(), std::move(start)}, Owner::nobody()));
}

Variable::Variable(const Context& context, std::string_view kind, Settings settings, Writer writer)
    : Root(context, kind, settings), rules_(std::move(settings.rules)), writer_(writer) {
  if (settings.watched) watch([watched = std::move(settings.watched)] { return watched(nullptr); });
}

Variable::~Variable() {
  stop_watching();
  if (anonymous()) context().inbox().post_even_if_full(Write{{}, address(), Verb::erase});
}

void Variable::sow(Value initial) {
  check_guard(rules_, address(), initial);
  if (!anonymous() || context().in_hook()) {
    initial_ = initial;
    context().queue("initial value",
                    [at = address(), initial = std::move(initial)](Transaction& transaction) {
                      if (transaction.read(at, Depth::shallow, false).absent())
                        transaction.write(at, Verb::set, initial);
                    });
  } else if (Transaction* transaction = context().running()) {
    // Making a signal is no write of the run's: a Memo may do it, and a failure does not take it back.
    transaction->seed_local(address(), std::move(initial));
  } else {
    context().post_write(address(), std::move(initial));
  }
}

Value Variable::look(Reader reader, const Address& place, Depth depth, bool tracked) {
  Value found = reader.written(place, depth, tracked);
  if (!found.absent() || initial_.absent() || !reader.written(address(), Depth::shallow, false).absent())
    return found;
  return descend(initial_, AddressParts::keys(place).subspan(AddressParts::keys(address()).size()));
}

void Variable::put(Transaction& transaction, const Address& place, Value value) {
  if (!initial_.absent() && place != address() && transaction.read(address(), Depth::shallow, false).absent())
    transaction.write(address(), Verb::set, initial_);
  const Verb verb = value.absent() ? Verb::erase : Verb::set;
  transaction.write(place, verb, std::move(value));
}

void Variable::write(Transaction& transaction, Value value) {
  if (writer_ != Writer::anyone) refuse_write(address());
  check_guard(rules_, address(), value);
  put_unless_equal(transaction, std::move(value));
}

void Variable::write_from_outside(Value value) {
  check_guard(rules_, address(), value);
  if (!rules_.equals) {
    context().post_write(address(), std::move(value));
    return;
  }
  context().queue("set", [self = share(*this), value = std::move(value)](Transaction& transaction) {
    self->put_unless_equal(transaction, value);
  });
}

void Variable::put_unless_equal(Transaction& transaction, Value value) {
  if (rules_.equals)
    value = coarsen(rules_, look(transaction, address(), Depth::deep, false), std::move(value));
  put(transaction, address(), std::move(value));
}

SourcePtr make_state(Runtime& runtime, const Json& initial, Settings settings) {
  auto state =
      std::make_shared<Variable>(Context(runtime), "state", std::move(settings), Variable::Writer::anyone);
  state->sow(value_for(state->address(), initial));
  return kept_by_maker(std::move(state));
}

SourcePtr make_sensor(Runtime& runtime, std::function<Cleanup(Setter)> start, const Json* initial,
                      Settings settings) {
  auto sensor =
      std::make_shared<Variable>(Context(runtime), "sensor", std::move(settings), Variable::Writer::feed);
  if (initial != nullptr) sensor->sow(value_for(sensor->address(), *initial));
  // The setter must not keep the sensor, or neither would ever go.
  sensor->watch([start = std::move(start), weak = std::weak_ptr(sensor)] {
    return start([weak](const Json& value) {
      if (const auto fed = weak.lock()) fed->write_from_outside(value_for(fed->address(), value));
    });
  });
  return kept_by_maker(std::move(sensor));
}

}  // namespace weft::signals::detail
