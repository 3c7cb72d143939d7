#include "messages/stored/error_value.hpp"

#include "messages/base/ids.hpp"
#include "messages/data/value_json.hpp"

#include <string>

namespace weft::detail {

Value encode_error(const Error& error) {
  Value parts = Value::array();
  parts.push(Value::string(to_string(error.code())));
  for (const std::string* part : {&error.message(), &error.node(), &error.address(), &error.hint()}) {
    parts.push(Value::string(printable(*part)));
  }
  return parts;
}

std::optional<Error> decode_error(const Value& value) {
  if (!value.is_array() || value.size() != 5) return std::nullopt;
  const auto part = [&](std::size_t position) { return std::string(value.at(position).as_string()); };
  for (std::uint8_t code = 0; code <= number(ErrorCode::crashed); ++code) {
    if (to_string(ErrorCode{code}) == part(0))
      return Error(ErrorCode{code}, part(1), {part(2), part(3), part(4)});
  }
  return std::nullopt;
}

}  // namespace weft::detail
