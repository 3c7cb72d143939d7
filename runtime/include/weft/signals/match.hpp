#pragma once

#include <weft/signals/signal.hpp>

#include <tuple>

namespace weft::signals {

/// What `match` can do. It takes the first that fits.
template <class R, class... T>
struct Branches {
  /// An input has no result yet. With no such branch, `match` returns `R()`.
  std::function<R()> unset{};
  /// Takes the error of each input that failed, or what another branch threw. With none, the first escapes.
  std::function<R(const std::vector<Error>&)> error{};
  /// Every input has a value, and one is pending. With no such branch, `ok` is taken.
  std::function<R(const T&...)> stale{};
  std::function<R(const T&...)> ok{};
};

namespace detail {

template <class R, class... T, std::size_t... index>
R match_typed(const std::vector<Source*>& inputs, const Branches<R, T...>& branches,
              std::index_sequence<index...> /*indexes*/) {
  Returned<R> returned;
  const auto with_values = [&](const std::function<R(const T&...)>& branch) {
    std::function<void(std::vector<Json>&)> arm;
    if (!branch) return arm;
    arm = [&](std::vector<Json>& values) {
      returned.take(
          [&] { return branch(from_json<T>(std::move(values[index]), address_of(*inputs[index]))...); });
    };
    return arm;
  };
  Arms arms{[&] { returned.take([&] { return branches.unset ? branches.unset() : R(); }); }, nullptr,
            with_values(branches.stale), with_values(branches.ok)};
  if (branches.error) {
    arms.error = [&](const std::vector<Error>& errors) {
      returned.take([&] { return branches.error(errors); });
    };
  }
  match(inputs, arms);
  return returned.give();
}

}  // namespace detail

/// Branches on the state of a signal, and never leaves its caller pending for it. Only a body can call it.
template <class R = void, class T>
R match(const Signal<T>& input, const std::type_identity_t<Branches<R, T>>& branches) {
  return detail::match_typed({detail::Access::source(input).get()}, branches, std::index_sequence<0>());
}

/// The same for several at once, as in `match(std::tie(a, b), {...})`. It demands them all.
template <class R = void, class... Input>
R match(const std::tuple<Input...>& inputs,
        const std::type_identity_t<Branches<R, typename std::remove_cvref_t<Input>::Value...>>& branches) {
  const auto sources = [](const auto&... input) {
    return std::vector<detail::Source*>{detail::Access::source(input).get()...};
  };
  return detail::match_typed(std::apply(sources, inputs), branches, std::index_sequence_for<Input...>());
}

}  // namespace weft::signals
