#include "runtime/signals/source.hpp"

#include "messages/data/value_json.hpp"
#include "runtime/conversion/unknown_members.hpp"

#include <weft/detail/convert.hpp>

#include <nlohmann/json.hpp>

#include <algorithm>
#include <atomic>

namespace weft::signals::detail {
namespace {

Value read_or_throw(Source& source, Reader reader) {
  Value value = source.read(reader);
  if (!value.absent()) return value;
  if (!reader.in_hook()) reader.transaction().check_worked_out();
  throw source.unset();
}

[[gnu::noinline]] std::int64_t converted_integer(Source& source) {
  return weft::detail::from_json<std::int64_t>(get(source), source.address());
}

/// What `match` finds in its inputs.
struct Survey {
  bool unset = false;
  bool pending = false;
  std::vector<Error> errors;
  std::vector<Json> values;
};

Survey survey(Transaction& transaction, const std::vector<Source*>& inputs, bool heeds_pending) {
  Survey found;
  for (Source* input : inputs) {
    try {
      const Value value = input->awaited(transaction) ? Value() : input->read(transaction);
      found.unset = found.unset || value.absent();
      if (value.absent()) continue;
      found.values.push_back(to_json(value));
      found.pending = found.pending || (heeds_pending && input->pending(transaction));
    } catch (const Error& error) {
      if (transaction.doomed()) throw;
      // A Memo that failed for reading something unset is as good as unset.
      found.unset = found.unset || error.code() == ErrorCode::unset;
      found.errors.push_back(error);
    }
  }
  return found;
}

}  // namespace

void Source::write(Transaction& /*transaction*/, Value /*value*/) { refuse_write(address_); }

void Source::write_from_outside(Value value) {
  context_.change("set", [self = shared_from_this(), value = std::move(value)](Transaction& transaction) {
    self->write(transaction, value);
  });
}

Error Source::unset() const {
  return {ErrorCode::unset,
          address_.str() + " is unset",
          {.address = address_.str(), .hint = "use match() where it may have no value"}};
}

Address fresh_address(std::string_view name) {
  static std::atomic<std::uint64_t> made{0};
  std::string id(name);
  std::ranges::replace_if(id, [](char letter) { return letter == '/' || letter == '@'; }, '_');
  id.append("#").append(std::to_string(made.fetch_add(1, std::memory_order_relaxed) + 1));
  return AddressParts::join(DocumentName(DocumentName::default_space, id, Address::Scope::local));
}

SourcePtr kept_by_maker(SourcePtr source) {
  Transaction* transaction = source->context().running();
  if (transaction != nullptr && !transaction->serves_request()) transaction->on_cleanup([source] {});
  return source;
}

Value value_for(const Address& signal, const Json& json) {
  try {
    return to_value(json, max_depth - AddressParts::keys(signal).size());
  } catch (const Error& error) {
    throw Error(error.code(), error.message(), {.address = signal.str()});
  }
}

void check_guard(const Rules& rules, const Address& signal, const Value& value) {
  if (!rules.guard || rules.guard(to_json(value))) return;
  throw Error(ErrorCode::bad_value, "the guard of " + signal.str() + " rejects the value",
              {.address = signal.str()});
}

Value coarsen(const Rules& rules, const Value& held, Value next) {
  if (rules.equals && !held.absent() && rules.equals(to_json(held), to_json(next))) return held;
  return next;
}

void refuse_write(const Address& signal) {
  throw Error(ErrorCode::bad_argument, signal.str() + " is read-only", {.address = signal.str()});
}

const Address& address_of(const Source& source) { return source.address(); }

Json get(Source& source) {
  // Most reads are of this kind, and it spares them two virtual calls and a copy.
  if (Transaction* transaction = source.context().running(); transaction != nullptr && source.direct()) {
    const Value& value = transaction->read(source.address(), Depth::deep, true);
    if (!value.absent()) return to_json(value);
  }
  return to_json(source.context().ask([&](Reader reader) { return read_or_throw(source, reader); }));
}

std::int64_t get_integer(Source& source) {
  if (Transaction* transaction = source.context().running(); transaction != nullptr && source.direct()) {
    const Value& value = transaction->read(source.address(), Depth::deep, true);
    if (value.kind() == Value::Kind::integer) return value.as_integer();
  }
  return converted_integer(source);
}

void set(Source& source, const Json& value, RoundTrip round_trip) {
  Value next = value_for(source.address(), value);
  if (source.context().running() == nullptr) {
    source.write_from_outside(std::move(next));
    return;
  }
  source.context().transact("set", [&](Transaction& transaction) {
    if (round_trip != nullptr && source.read_by(transaction)) {
      const Untracked untracked(transaction);
      next = keep_unknown_members(source.read(transaction), std::move(next), round_trip, source.address());
    }
    source.write(transaction, next);
  });
}

void update(Source& source, std::function<Json(Json)> change, RoundTrip round_trip) {
  source.context().change("update", [self = source.shared_from_this(), change = std::move(change),
                                     round_trip](Transaction& transaction) {
    Value held;
    {
      const Untracked untracked(transaction);
      held = read_or_throw(*self, transaction);
    }
    Value next = value_for(self->address(), change(to_json(held)));
    self->write(transaction, keep_unknown_members(held, std::move(next), round_trip, self->address()));
  });
}

bool pending(Source& source) {
  return source.context().ask([&](Reader reader) { return source.pending(reader.transaction()); });
}

void abort(Source& source) { source.abort(); }

void match(const std::vector<Source*>& inputs, const Arms& arms) {
  if (inputs.empty() || !arms.ok)
    throw Error(ErrorCode::bad_argument, "match needs an input and an ok branch");
  Transaction* transaction = inputs.front()->context().running();
  const auto elsewhere = [&](const Source* input) { return input->context().running() != transaction; };
  if (transaction == nullptr || std::ranges::any_of(inputs, elsewhere)) {
    throw Error(ErrorCode::bad_argument, "match was called outside a body of its inputs' runtime",
                {.hint = "call it in an Effect or a Memo"});
  }
  Survey found = survey(*transaction, inputs, arms.stale != nullptr);
  try {
    if (found.unset) {
      arms.unset();
      return;
    }
    if (found.errors.empty()) {
      (found.pending ? arms.stale : arms.ok)(found.values);
      return;
    }
  } catch (const Abandoned&) {
    throw;
  } catch (...) {
    if (!arms.error) throw;
    found.errors = {error_from(std::current_exception(), transaction->name())};
  }
  if (!arms.error) throw Error(found.errors.front());
  arms.error(found.errors);
}

}  // namespace weft::signals::detail
