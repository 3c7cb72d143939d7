#pragma once

#include "messages/data/value.hpp"

#include <weft/error.hpp>

#include <optional>

namespace weft::detail {

/// `[code, message, node, address, hint]`. Stores keep this form.
Value encode_error(const Error& error);
/// The reverse of `encode_error`. Returns nothing if the value is not of that form.
std::optional<Error> decode_error(const Value& value);

}  // namespace weft::detail
