#pragma once

// Takes the types off a host's values and callables, and puts them back.

#include <weft/detail/convert.hpp>
#include <weft/signals/detail/untyped.hpp>

#include <optional>
#include <type_traits>
#include <utility>

namespace weft::signals::detail {

using weft::detail::as_json;
using weft::detail::from_json;
using weft::detail::Integer;
using weft::detail::round_trip_of;

template <class T>
Rules rules_of(std::function<bool(const T&, const T&)> equals, std::function<bool(const T&)> guard) {
  Rules rules;
  if (equals) {
    rules.equals = [equals = std::move(equals)](const Json& held, const Json& next) {
      return equals(detail::from_json<T>(held), detail::from_json<T>(next));
    };
  }
  if (guard)
    rules.guard = [guard = std::move(guard)](const Json& next) { return guard(detail::from_json<T>(next)); };
  return rules;
}

inline std::function<Cleanup(Invalidate)> plain_watch(std::function<Cleanup()> watched) {
  if (!watched) return nullptr;
  return [watched = std::move(watched)](const Invalidate& /*unused*/) { return watched(); };
}

template <class T>
std::function<std::string(const Json&)> key_function(std::function<std::string(const T&)> key) {
  if (!key) return nullptr;
  return [key = std::move(key)](const Json& item) { return key(detail::from_json<T>(item)); };
}

/// Carries a result, or none, out of a `std::function<void()>`.
template <class R>
class Returned {
 public:
  template <class Code>
  void take(Code&& code) {
    value_.emplace(std::forward<Code>(code)());
  }
  R give() { return *std::move(value_); }

 private:
  std::optional<R> value_;
};

template <>
class Returned<void> {
 public:
  template <class Code>
  void take(Code&& code) {
    std::forward<Code>(code)();
  }
  void give() {}
};

template <class Code, class... Arguments>
using ResultOf = std::decay_t<std::invoke_result_t<Code&, Arguments...>>;

/// Has `surround` call `code`, and returns what that did.
template <class Surround, class Code>
ResultOf<Code> call_through(const Surround& surround, Code& code) {
  Returned<ResultOf<Code>> returned;
  surround([&] { returned.take(code); });
  return returned.give();
}

}  // namespace weft::signals::detail
