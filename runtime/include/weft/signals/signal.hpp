#pragma once

#include <weft/signals/detail/typing.hpp>

#include <utility>

namespace weft::signals {

namespace detail {
struct Access;
}

/// The reading side of any signal. `T` is any type that nlohmann/json converts.
///
/// A signal is a handle: copies are cheap and share it, and any thread may call it. One with no address
/// goes with its last copy. In a body of its runtime, its calls use that body's transaction. A cleanup or a
/// hook can read those that are not computed. Elsewhere a read is a pull, which waits for the runner. It may
/// outlive its runtime: a State's `set` is then dropped, and reads and other writes throw `stopped`. The
/// functions in its options are called on the runner, but for a guard, which a `set` calls on its own thread.
template <class T>
class Signal {
 public:
  using Value = T;

  /// The value, as a tracked read. Throws the error of a Memo or Task that has failed, and `unset` if the
  /// signal has no value. If it needs a Task with no result yet, a node is left pending, and a pull waits.
  [[nodiscard]] T get() const {
    if constexpr (detail::Integer<T>) {
      const std::int64_t integer = detail::get_integer(*source_);
      if (!weft::detail::fits<T>(integer))
        weft::detail::throw_wrong_type(address(), weft::detail::out_of_range);
      return static_cast<T>(integer);
    } else {
      Json value = detail::get(*source_);
      return detail::from_json<T>(std::move(value), address());
    }
  }
  /// Whether the work of a Task, or of an async Store or Collection, is in flight. It is a tracked read that
  /// demands that work. False for other signals.
  [[nodiscard]] bool pending() const { return detail::pending(*source_); }
  /// Drops the work in flight, if there is any. The last result stays, and demand starts the work again.
  void abort() const { detail::abort(*source_); }

  /// Where it keeps its value, and its name in errors.
  [[nodiscard]] const Address& address() const { return detail::address_of(*source_); }
  /// Whether they are the same signal.
  bool operator==(const Signal& other) const { return address() == other.address(); }

 protected:
  explicit Signal(detail::SourcePtr source) : source_(std::move(source)) {}
  [[nodiscard]] const detail::SourcePtr& source() const { return source_; }

 private:
  friend struct detail::Access;
  detail::SourcePtr source_;
};

/// A signal that can be written.
template <class T>
class Writable : public Signal<T> {
 public:
  /// Throws `bad_value` for a value that the guard rejects.
  void set(const T& value) const {
    detail::set(*this->source(), weft::detail::as_json_in_place(value), detail::round_trip_of<T>());
  }
  /// Sets it to `change(value)` in one transaction, which does not subscribe the caller.
  template <class Change>
  void update(Change change) const {
    detail::update(
        *this->source(),
        [change = std::move(change), at = this->address()](Json held) mutable {
          const T next = change(detail::from_json<T>(std::move(held), at));
          return detail::as_json(next);
        },
        detail::round_trip_of<T>());
  }

 protected:
  explicit Writable(detail::SourcePtr source) : Signal<T>(std::move(source)) {}

 private:
  friend struct detail::Access;
};

struct detail::Access {
  template <class T>
  static const SourcePtr& source(const Signal<T>& signal) {
    return signal.source_;
  }
  template <class Typed>
  static Typed wrap(SourcePtr source) {
    return Typed(std::move(source));
  }
  template <class Typed>
  static std::optional<Typed> wrap_found(SourcePtr source) {
    if (!source) return std::nullopt;
    return Typed(std::move(source));
  }
};

}  // namespace weft::signals
