#include <weft/tx.hpp>

#include "actors/runner/run/transaction.hpp"
#include "messages/data/value_json.hpp"
#include "runtime/conversion/unknown_members.hpp"

namespace weft {

using detail::Depth;
using detail::Value;
using Verb = detail::Operation::Verb;

namespace {

Value value_for(const Address& address, const Json& json) {
  try {
    return detail::to_value(json);
  } catch (const Error& error) {
    throw Error(error.code(), error.message(), {.address = address.str()});
  }
}

[[noreturn]] void throw_missed(detail::Transaction& transaction, const Address& address) {
  transaction.check_worked_out();
  detail::throw_absent(address);
}

[[gnu::noinline]] std::int64_t converted_integer(detail::Transaction& transaction, const Value& value,
                                                 const Address& address) {
  if (value.absent()) throw_missed(transaction, address);
  return detail::from_json<std::int64_t>(detail::to_json(value), address);
}

}  // namespace

Tx& detail::TxAccess::face(Transaction& transaction) {
  if (!transaction.face) transaction.face = std::shared_ptr<Tx>(new Tx(transaction));
  return *static_cast<Tx*>(transaction.face.get());
}

detail::Transaction& detail::TxAccess::transaction(Tx& tx) { return tx.transaction_; }
Json detail::TxAccess::pure_result(Tx& tx) { return to_json(tx.transaction_.read_pure_half()); }
void detail::TxAccess::set_result(Tx& tx, const Json& result) {
  tx.transaction_.set_result(to_value(result));
}
void detail::TxAccess::set_integer_result(Tx& tx, std::int64_t result) {
  tx.transaction_.set_result(Value::integer(result));
}
Json detail::TxAccess::payload(Tx& tx) { return to_json(tx.transaction_.payload()); }
const Address& detail::TxAccess::stream(Tx& tx) { return tx.transaction_.stream(); }

std::int64_t detail::TxAccess::get_integer(Tx& tx, const Address& address) {
  const Value& value = tx.transaction_.read(address, Depth::deep, true);
  return value.kind() == Value::Kind::integer ? value.as_integer()
                                              : converted_integer(tx.transaction_, value, address);
}

std::optional<Json> Tx::find(const Address& address) {
  return detail::to_optional_json(transaction_.read(address, Depth::deep, true));
}

Json Tx::get(const Address& address) {
  const Value& value = transaction_.read(address, Depth::deep, true);
  if (value.absent()) throw_missed(transaction_, address);
  return detail::to_json(value);
}

std::optional<Json> Tx::peek(const Address& address) {
  return detail::to_optional_json(transaction_.read(address, Depth::deep, false));
}

std::optional<std::vector<std::string>> Tx::keys(const Address& address) {
  const Value& value = transaction_.read(address, Depth::shallow, true);
  if (!value.is_object()) return std::nullopt;
  std::vector<std::string> names;
  names.reserve(value.size());
  for (std::size_t i = 0; i < value.size(); ++i) names.emplace_back(value.key_at(i));
  return names;
}

std::optional<std::size_t> Tx::size(const Address& address) {
  const Value& value = transaction_.read(address, Depth::shallow, true);
  return value.is_container() ? std::optional(value.size()) : std::nullopt;
}

void Tx::set_json(const Address& address, const Json& value, detail::RoundTrip round_trip) {
  Value next = value_for(address, value);
  if (round_trip != nullptr && next.is_container()) {
    const Value held = transaction_.glance(address);
    if (detail::may_lose_members(held, next) && transaction_.has_read(address))
      next = detail::keep_unknown_members(held, std::move(next), round_trip, address);
  }
  transaction_.write(address, Verb::set, std::move(next));
}
void Tx::push_json(const Address& address, const Json& item) {
  transaction_.push(address, value_for(address, item));
}
void Tx::erase(const Address& address) { transaction_.write(address, Verb::erase, {}); }
void Tx::send(const Address& stream, const Json& payload, FollowUpOptions options) {
  transaction_.send(stream, value_for(stream, payload), options.after);
}
void Tx::after_commit(std::function<void()> action) { transaction_.after_commit(std::move(action)); }
void Tx::on_cleanup(std::function<void()> cleanup) { transaction_.on_cleanup(std::move(cleanup)); }

void Tx::add_computation(const Address& output, std::unique_ptr<detail::Body> body, ComputeOptions options,
                         bool task) {
  detail::AddComputation call = detail::computation_call(output, std::move(body), std::move(options));
  call.task = task;
  transaction_.add_child(std::move(call));
}

void Tx::add_effect(std::optional<std::string> name, std::unique_ptr<detail::Body> body,
                    EffectOptions options, std::unique_ptr<detail::Body> pure_half) {
  detail::AddEffect call = detail::effect_call(std::move(name), std::move(body), std::move(options));
  call.pure_half = std::move(pure_half);
  transaction_.add_child(std::move(call));
}

void Tx::boundary(std::string name, BoundaryKind kind, BoundaryOptions options) {
  transaction_.add_child(detail::boundary_call(std::move(name), kind, std::move(options)));
}

bool Tx::pending(const Address& task) { return transaction_.pending(task); }
bool Tx::has_result(const Address& task) { return transaction_.has_result(task); }
bool Tx::suspended(const std::string& boundary) { return transaction_.suspended(boundary); }
std::vector<Error> Tx::caught(const std::string& boundary) { return transaction_.caught(boundary); }

std::string Tx::node() const { return transaction_.name(); }
std::vector<Address> Tx::causes() const { return transaction_.causes(); }
std::optional<EventId> Tx::event_id() const { return transaction_.event_id(); }
Duration Tx::now() const { return transaction_.now(); }
void Tx::log(const std::string& text) { transaction_.log(text); }
bool Tx::validating() const { return transaction_.validating(); }

Tx::State Tx::state() const {
  if (transaction_.abandoned() || transaction_.left_pending()) return State::abandoned;
  return transaction_.doomed() ? State::failed : State::open;
}

}  // namespace weft
