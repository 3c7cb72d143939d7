#pragma once

// What `Table::group_by` can make of each group's rows. A function of a row may be a pointer to a member.

#include <weft/detail/views.hpp>

#include <cstdint>
#include <functional>
#include <type_traits>
#include <utility>

namespace weft {
namespace detail::tables {

struct Count {
  template <class Row>
  using Result = std::int64_t;

  template <class Row, class By>
  [[nodiscard]] Aggregate bind(By by) const {
    return {Aggregate::Kind::count, row_function<Row>([by = std::move(by)](const Row& row) {
              return Json::array({as_json(std::invoke(by, row))});
            })};
  }
};

/// `kind` is `real_sum` for any sum.
template <Aggregate::Kind kind, class Of>
struct Measure {
  template <class Row>
  using Sum = std::conditional_t<std::is_integral_v<ResultOf<Of, Row>>, std::int64_t, double>;
  template <class Row>
  using Result = std::conditional_t<kind == Aggregate::Kind::real_sum, Sum<Row>, ResultOf<Of, Row>>;

  template <class Row, class By>
  [[nodiscard]] Aggregate bind(By by) const {
    constexpr bool integers = kind == Aggregate::Kind::real_sum && std::is_integral_v<Result<Row>>;
    static_assert(kind != Aggregate::Kind::real_sum || Number<ResultOf<Of, Row>>, "a sum needs numbers");
    return {integers ? Aggregate::Kind::integer_sum : kind,
            row_function<Row>([by = std::move(by), value = of](const Row& row) {
              return Json::array({as_json(std::invoke(by, row)), as_json(std::invoke(value, row))});
            })};
  }

  Of of;
};

template <class Total, class Add, class Remove>
struct Fold {
  template <class Row>
  using Result = Total;

  template <class Row, class By>
  [[nodiscard]] Aggregate bind(By by) const {
    const auto untyped = [](auto step) {
      return [step = std::move(step)](const Json& total, const Json& row) {
        return as_json(static_cast<Total>(step(total.get<Total>(), row.get<Row>())));
      };
    };
    Aggregate made = Count().bind<Row>(std::move(by));
    made.kind = Aggregate::Kind::fold;
    made.initial = as_json(initial);
    made.add = untyped(add);
    if constexpr (!std::is_null_pointer_v<Remove>) made.remove = untyped(remove);
    return made;
  }

  Total initial;
  Add add;
  Remove remove;
};

}  // namespace detail::tables

inline detail::tables::Count count() { return {}; }

/// A sum of integers fails if it is beyond 64 bits. A sum of reals is the exact one, rounded once, and so
/// does not depend on the order in which rows came and went.
template <class Of>
auto sum(Of of) {
  return detail::tables::Measure<detail::tables::Aggregate::Kind::real_sum, Of>{std::move(of)};
}

// Values are ordered as in an `Index`.

template <class Of>
auto min(Of of) {
  return detail::tables::Measure<detail::tables::Aggregate::Kind::least, Of>{std::move(of)};
}
template <class Of>
auto max(Of of) {
  return detail::tables::Measure<detail::tables::Aggregate::Kind::greatest, Of>{std::move(of)};
}

/// Starts each group at `initial`, and takes in each row with `total = add(total, row)`, in order of key. A
/// change of a row then costs its whole group. With `remove`, which must undo `add` exactly and in any order,
/// it costs only that row.
template <class Total, class Add, class Remove = std::nullptr_t>
auto fold(Total initial, Add add, Remove remove = nullptr) {
  return detail::tables::Fold<Total, Add, Remove>{std::move(initial), std::move(add), std::move(remove)};
}

}  // namespace weft
