#pragma once

#include <weft/address.hpp>
#include <weft/options.hpp>

#include <nlohmann/json.hpp>

#include <algorithm>
#include <cmath>
#include <concepts>
#include <cstdint>
#include <limits>
#include <optional>
#include <ranges>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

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

template <class T>
concept TextLike = std::is_convertible_v<const T&, std::string_view>;
template <class T>
concept Iterable = std::ranges::range<T> && !TextLike<T> && !std::is_same_v<T, Json> &&
                   !std::is_same_v<std::ranges::range_value_t<T>, T>;

// From a type to JSON.

/// Whether containers nest deeper in it than a document allows. It looks no further than that.
bool too_deep(const Json& json);
/// A small value that is refused for being too deep.
const Json& deep_stand_in();

/// Whether a value of the type is, or is a standard container of, JSON that `too_deep` should see.
template <class T>
constexpr bool holds_json() {
  if constexpr (Iterable<T>) {
    return holds_json<std::ranges::range_value_t<T>>();
  } else if constexpr (requires(T pair) {
                         pair.second;
                         typename T::second_type;
                       }) {
    return holds_json<std::remove_cv_t<typename T::second_type>>();
  } else {
    return std::is_same_v<T, Json>;
  }
}

template <class T>
bool holds_too_deep(const T& value) {
  if constexpr (std::is_same_v<T, Json>) {
    return too_deep(value);
  } else if constexpr (Iterable<T>) {
    return std::ranges::any_of(value, [](const auto& part) { return holds_too_deep(part); });
  } else {
    return holds_too_deep(value.second);
  }
}

/// The value as JSON. Copying JSON recurses, so what is too deep to store is never copied (W10).
template <class T>
Json as_json(const T& value) {
  static_assert(std::is_constructible_v<Json, const T&>,
                "weft cannot store this type: give it a to_json, as with NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE");
  if constexpr (!std::is_constructible_v<Json, const T&>) {
    return {};
  } else {
    if constexpr (holds_json<T>()) {
      if (holds_too_deep(value)) return deep_stand_in();
    }
    return Json(value);
  }
}
inline const Json& as_json_in_place(const Json& value) { return value; }
/// Like `as_json`, with no copy of what is JSON already.
template <class T>
Json as_json_in_place(const T& value) {
  return as_json(value);
}

template <class T>
concept Number = std::is_arithmetic_v<T> && !std::is_same_v<T, bool>;

/// Whether a `Given` may be written where a `T` belongs (W8). An integer may be of another width, and is then
/// checked. Text is no number, a real is no integer, and JSON is only for an untyped place.
template <class Given, class T>
concept Fits =
    std::is_same_v<Given, T> || (std::is_same_v<T, Json> && std::is_constructible_v<Json, const Given&>) ||
    (std::is_same_v<T, std::string> && TextLike<Given> && !std::is_null_pointer_v<Given> &&
     !std::is_same_v<Given, Json>) ||
    (std::is_convertible_v<const Given&, T> && !std::is_same_v<Given, Json> &&
     !std::is_null_pointer_v<Given> &&
     (!std::is_arithmetic_v<T> || std::is_class_v<Given> ||
      (Number<T> && !std::is_same_v<Given, bool> &&
       (std::is_floating_point_v<T> || !std::is_floating_point_v<Given>))));

/// The JSON of what is given for a `T` at that address.
template <class T, Fits<T> Given>
decltype(auto) json_for(const Given& value, const Address& address) {
  if constexpr (std::is_same_v<T, Json> || std::is_same_v<T, Given>) {
    return as_json_in_place(value);
  } else {
    if constexpr (std::is_integral_v<T> && std::is_integral_v<Given>) {
      if (!fits<T>(+value)) throw_wrong_type(address, out_of_range);
    }
    return as_json(static_cast<T>(value));
  }
}

// From JSON to a type.

/// Converts JSON to some type and back. It throws what the conversion does.
using RoundTrip = Json (*)(const Json&);

/// Whether nlohmann/json converts to the type exactly or not at all, so that nothing need be checked.
template <class T>
concept Exact = std::is_same_v<T, Json> || std::is_same_v<T, bool> || std::is_same_v<T, double> ||
                std::is_same_v<T, std::string> || std::is_same_v<T, std::vector<std::string>> ||
                std::is_same_v<T, std::vector<double>> || std::is_same_v<T, std::vector<Json>>;

/// Whether the type could lose something, and converts both ways so that this can be found out.
template <class T>
inline constexpr bool is_checked =
    !Exact<T> && !std::is_integral_v<T> && std::is_constructible_v<Json, const T&> &&
    requires(const Json& json) { json.get<T>(); };

/// Null unless the type `is_checked`.
template <class T>
constexpr RoundTrip round_trip_of() {
  if constexpr (is_checked<T>) {
    return [](const Json& json) { return Json(json.get<T>()); };
  } else {
    return nullptr;
  }
}

/// nlohmann/json truncates and wraps numbers, and reads an unknown name as an enum's first value. This throws
/// `wrong_type` if it has done such a thing in converting `given` to a value whose JSON is `taken` (W8).
void check_read_faithfully(const Json& given, const Json& taken, RoundTrip round_trip,
                           const Address& address);
/// Throws `wrong_type` for a conversion that has failed, naming the part at fault if it can be found. `blank`
/// is the JSON of the type's default value, or null.
[[noreturn]] void throw_unconverted(const Json& given, const Json& blank, RoundTrip round_trip,
                                    const Address& address, const char* reason);

/// Converts what was found at `address`, or throws an error that names it.
template <class T, class Found>
  requires std::is_same_v<std::remove_cvref_t<Found>, Json>
T from_json(Found&& json, const Address& address) {
  if constexpr (std::is_same_v<T, Json>) {
    return std::forward<Found>(json);
  } else {
    if constexpr (std::is_integral_v<T> && !std::is_same_v<T, bool>) {
      if (!json.is_number() || !fits<T>(json)) throw_wrong_type(address, out_of_range);
    }
    constexpr RoundTrip round_trip = round_trip_of<T>();
    try {
      T converted = json.template get<T>();
      if constexpr (is_checked<T>) check_read_faithfully(json, Json(converted), round_trip, address);
      return converted;
    } catch (const Json::exception& failure) {
      Json blank;
      if constexpr (is_checked<T> && std::is_default_constructible_v<T>) blank = Json(T());
      throw_unconverted(json, blank, round_trip, address, failure.what());
    }
  }
}

/// What errors call a value that has no address.
const Address& unplaced();

/// Converts a value that is on its way, and has no address.
template <class T>
T from_json(const Json& json) {
  return from_json<T>(json, unplaced());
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
