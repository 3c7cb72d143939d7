#pragma once

#include "actors/runner/run/transaction.hpp"
#include "runtime/patterns/shape.hpp"

#include <weft/schema.hpp>

#include <optional>

namespace weft::detail::patterns {

/// Reads a document through a schema. Nothing, if it is absent. Throws `wrong_type` if it does not fit.
std::optional<Projection> project(Transaction& transaction, const Address& address, const Schema& schema);
/// The same for a value that no document holds, such as a payload. Errors call it `name`, and a link in it
/// with no space is in that of `name`.
std::optional<Projection> project(Transaction& transaction, const Value& value, const Address& name,
                                  const Schema& schema);

/// Where the links at an address end, and what a tracked read of that depth finds there.
struct Resolved {
  Address address;
  Value value;
};
Resolved resolve(Transaction& transaction, const Address& address, Depth depth);

Value stream_marker(const Address& stream);

}  // namespace weft::detail::patterns
