#pragma once

#include <weft/signals/signal.hpp>

namespace weft::signals {

/// A signal made of a getter and, if it can be written, a setter. Both run in their caller's transaction.
template <class T>
class Accessor : public Writable<T> {
 public:
  Accessor(Runtime& runtime, std::function<T()> getter, std::function<void(const T&)> setter = nullptr)
      : Writable<T>(detail::make_accessor(
            runtime, [getter = std::move(getter)] { return detail::as_json(getter()); },
            untyped(std::move(setter)))) {}

 private:
  static detail::Setter untyped(std::function<void(const T&)> setter) {
    if (!setter) return nullptr;
    return [setter = std::move(setter)](const Json& value) { setter(detail::from_json<T>(value)); };
  }
};

/// Stands for another signal, its backing, which can be replaced under its readers. `set` writes through,
/// and throws `bad_argument` if the backing is read-only.
template <class T>
class Slot : public Writable<T> {
 public:
  /// `runtime` must be that of the backing.
  Slot(Runtime& runtime, const Signal<T>& backing)
      : Writable<T>(detail::make_slot(runtime, detail::Access::source(backing))) {}

  /// The backing. This is no tracked read.
  [[nodiscard]] Signal<T> current() const {
    return detail::Access::wrap<Signal<T>>(detail::backing_of(*this->source()));
  }
  /// A write like any other. Throws `bad_argument` if Slots would form a loop.
  void replace(const Signal<T>& backing) const {
    detail::replace_backing(*this->source(), detail::Access::source(backing));
  }
};

}  // namespace weft::signals
