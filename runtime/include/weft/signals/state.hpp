#pragma once

#include <weft/signals/signal.hpp>

namespace weft::signals {

template <class T>
struct StateOptions {
  /// Makes it durable and shared. A value that is there already wins over the initial one.
  std::optional<Address> address{};
  /// Goes into the address of one that is given none, and so into errors and traces.
  std::string name{};
  /// A new value that this calls equal to the held one is dropped.
  std::function<bool(const T& held, const T& next)> equals{};
  /// A value that this rejects fails the write.
  std::function<bool(const T&)> guard{};
  /// Called when it gains its first live reader. What it returns is called when it loses the last.
  std::function<Cleanup()> watched{};
};

/// A value that the host sets. Outside a body, `set` returns at once.
template <class T>
class State : public Writable<T> {
 public:
  State(Runtime& runtime, const T& initial, StateOptions<T> options = {})
      : Writable<T>(detail::make_state(runtime, detail::as_json(initial),
                                       {std::move(options.address), std::move(options.name),
                                        detail::rules_of(std::move(options.equals), std::move(options.guard)),
                                        detail::plain_watch(std::move(options.watched))})) {}
};

}  // namespace weft::signals
