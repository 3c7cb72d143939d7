#pragma once

#include <weft/signals/signal.hpp>

namespace weft::signals {

/// Gives a Sensor its value. Any thread may call it, at any time, and it never waits.
template <class T>
using Setter = std::function<void(const T&)>;

/// `name`, `equals` and `guard` are as for a State.
template <class T>
struct SensorOptions {
  /// With none, it is unset until a value arrives.
  std::optional<T> initial{};
  std::optional<Address> address{};
  std::string name{};
  std::function<bool(const T& held, const T& next)> equals{};
  std::function<bool(const T&)> guard{};
};

/// A read-only value that is fed from outside, while it has a live reader.
template <class T>
class Sensor : public Signal<T> {
 public:
  /// `start` is called at each first live reader, and what it returns at the loss of the last.
  Sensor(Runtime& runtime, std::function<Cleanup(Setter<T>)> start, SensorOptions<T> options = {})
      : Signal<T>(make(runtime, std::move(start), options)) {}

 private:
  static detail::SourcePtr make(Runtime& runtime, std::function<Cleanup(Setter<T>)> start,
                                SensorOptions<T>& options) {
    const Json initial = options.initial ? detail::as_json(*options.initial) : Json();
    return detail::make_sensor(
        runtime,
        [start = std::move(start)](detail::Setter set) {
          return start([set = std::move(set)](const T& value) { set(detail::as_json(value)); });
        },
        options.initial ? &initial : nullptr,
        {std::move(options.address), std::move(options.name),
         detail::rules_of(std::move(options.equals), std::move(options.guard))});
  }
};

}  // namespace weft::signals
