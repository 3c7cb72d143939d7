#pragma once

// Sums that lose nothing, so that taking a number out again leaves no trace of it. Each is a `Value`, which a
// view can store, and equal sums are equal values. An absent one is zero.

#include "messages/data/value.hpp"

namespace weft::detail::tables {

/// `sign` is 1 or -1.
Value add_integer(const Value& sum, const Value& integer, int sign);
/// Throws `bad_value` if it does not fit in 64 bits.
Value integer_total(const Value& sum);

Value add_real(const Value& sum, const Value& number, int sign);
/// The nearest double. Throws `bad_value` if the sum is beyond them all.
Value real_total(const Value& sum);

}  // namespace weft::detail::tables
