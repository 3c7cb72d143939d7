#pragma once

#include <weft/address.hpp>
#include <weft/options.hpp>

#include <nlohmann/json.hpp>

#include <cmath>
#include <cstdint>
#include <limits>
#include <optional>
#include <type_traits>
#include <utility>

namespace weft::detail {

[[noreturn]] void throw_absent(const Address& address);
[[noreturn]] void throw_wrong_type(const Address& address, const char* reason);

/// Whether a number is a value of `T`. nlohmann/json would truncate or wrap one that is not.
template <class T>
bool fits(const Json& number) {
  using Widest = std::conditional_t<std::is_signed_v<T>, std::int64_t, std::uint64_t>;
  constexpr Widest lowest{std::numeric_limits<T>::min()};
  constexpr Widest highest{std::numeric_limits<T>::max()};
  if (number.is_number_unsigned()) return std::cmp_less_equal(number.get<std::uint64_t>(), highest);
  if (number.is_number_integer()) {
    const auto integer = number.get<std::int64_t>();
    return std::cmp_greater_equal(integer, lowest) && std::cmp_less_equal(integer, highest);
  }
  const auto real = number.get<double>();
  return real == std::trunc(real) && real >= static_cast<double>(lowest) &&
         real < std::ldexp(1.0, std::numeric_limits<T>::digits);
}

/// Converts what was found at `address`, or throws an error that names it.
template <class T>
T from_json(Json json, const Address& address) {
  if constexpr (std::is_same_v<T, Json>) {
    return json;
  } else {
    if constexpr (std::is_integral_v<T> && !std::is_same_v<T, bool>) {
      if (!json.is_number() || !fits<T>(json)) throw_wrong_type(address, "it is not an integer in range");
    }
    try {
      return json.get<T>();
    } catch (const Json::exception& failure) {
      throw_wrong_type(address, failure.what());
    }
  }
}

template <class T>
std::optional<T> from_optional_json(std::optional<Json>&& json, const Address& address) {
  if (!json) return std::nullopt;
  return std::optional<T>(std::in_place, from_json<T>(*std::move(json), address));
}

/// The type of the output of a body that returns `R`. With `void` or `std::nullopt`, it has no output.
template <class R>
struct Output {
  using Type = R;
};
template <class R>
struct Output<std::optional<R>> {
  using Type = R;
};
template <>
struct Output<void> {
  using Type = Json;
};

}  // namespace weft::detail
