#pragma once

// Judges values against shapes. Nothing here reads a document.

#include "runtime/patterns/shape.hpp"

#include <string>
#include <string_view>

namespace weft::detail::patterns {

/// Ends the reason of a misfit under `anyOf`.
inline constexpr std::string_view no_option_fits = ", and no other option of anyOf fits";

/// Why a value does not fit, judged without looking inside it; empty if it fits.
std::string outer_fault(const Value& value, const Shape& shape);
/// Why a value is not among those of the shape's `enum` or `const`; empty if it is, or if there are none.
std::string choice_fault(const Value& value, const Shape& shape);
[[noreturn]] void throw_misfit(const std::string& address, const std::string& why);

/// Throws `wrong_type` if a part that is written out in `value` does not fit, or is a member that
/// `"additionalProperties": false` forbids. Links and missing members pass. The error calls the value `name`.
void check_written_parts(const Value& value, const Shape& shape, std::string_view name);

/// Whether an optional member could fail to fit, so that a strict read and a plain read could differ.
bool has_constrained_option(const Shape& shape);

}  // namespace weft::detail::patterns
