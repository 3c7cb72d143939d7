#pragma once

#include <weft/address.hpp>
#include <weft/options.hpp>

#include <nlohmann/json.hpp>

#include <cmath>
#include <concepts>
#include <cstdint>
#include <limits>
#include <optional>
#include <type_traits>
#include <utility>

namespace weft::detail {

[[noreturn]] void throw_absent(const Address& address);
[[noreturn]] void throw_wrong_type(const Address& address, const char* reason);

template <class T, std::integral Given>
bool fits(Given integer) {
  using Widest = std::conditional_t<std::is_signed_v<T>, std::int64_t, std::uint64_t>;
  return std::cmp_greater_equal(integer, Widest{std::numeric_limits<T>::min()}) &&
         std::cmp_less_equal(integer, Widest{std::numeric_limits<T>::max()});
}

/// Whether a number is a value of `T`. nlohmann/json would truncate or wrap one that is not.
template <class T>
bool fits(const Json& number) {
  if (number.is_number_unsigned()) return fits<T>(number.get<std::uint64_t>());
  if (number.is_number_integer()) return fits<T>(number.get<std::int64_t>());
  const auto real = number.get<double>();
  return real == std::trunc(real) && real >= static_cast<double>(std::numeric_limits<T>::min()) &&
         real < std::ldexp(1.0, std::numeric_limits<T>::digits);
}

/// The commonest values, which bodies read and return with no `Json` in between.
template <class T>
concept Integer = std::signed_integral<T> && sizeof(T) <= sizeof(std::int64_t);

inline constexpr const char* out_of_range = "it is not an integer in range";

/// Whether it holds a number that some type of integer could not.
bool has_wide_number(const Json& json);
/// nlohmann/json truncates and wraps the integers in a container or a struct. This throws `wrong_type` if it
/// has done so in converting `given` to a value whose JSON is `taken`.
void check_integers_kept(const Json& given, const Json& taken, const Address& address);

/// Converts what was found at `address`, or throws an error that names it.
template <class T>
T from_json(Json json, const Address& address) {
  if constexpr (std::is_same_v<T, Json>) {
    return json;
  } else {
    if constexpr (std::is_integral_v<T> && !std::is_same_v<T, bool>) {
      if (!json.is_number() || !fits<T>(json)) throw_wrong_type(address, out_of_range);
    }
    try {
      T converted = json.get<T>();
      if constexpr (std::is_class_v<T> && std::is_constructible_v<Json, const T&>) {
        if (has_wide_number(json)) check_integers_kept(json, Json(converted), address);
      }
      return converted;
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
