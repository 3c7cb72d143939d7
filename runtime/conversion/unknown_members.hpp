#pragma once

// A member of a stored value is *unknown* to a type if converting the value to the type and back loses it.
// For example, a newer program has added `address` to each order, and this one's `Order` has only `status`.

#include "messages/data/value.hpp"

#include <weft/detail/convert.hpp>

namespace weft::detail {

/// Whether `held` has any member that `next` lacks. If not, `keep_unknown_members` has nothing to do.
bool may_lose_members(const Value& held, const Value& next);

/// `next`, with the members of `held` that are unknown to the type (W8). Throws `wrong_type` if one is inside
/// an array that `next` changes, since nothing says which element is which. `round_trip` may be null.
Value keep_unknown_members(const Value& held, Value next, RoundTrip round_trip, const Address& address);

}  // namespace weft::detail
