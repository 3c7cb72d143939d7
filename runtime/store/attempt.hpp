#pragma once

#include "actors/persistence/store.hpp"

#include <weft/error.hpp>

#include <exception>
#include <functional>

namespace weft::detail {

/// Carries what a host's callback threw past the code that takes any `Error` for damage to the store.
struct CallbackFailure {
  std::exception_ptr thrown;
};

/// Calls a host's callback from inside a store's transaction.
template <class Callback, class Argument>
void call_host(const Callback& callback, const Argument& argument) {
  try {
    callback(argument);
  } catch (...) {
    throw CallbackFailure{std::current_exception()};
  }
}

/// A store that is busy or out of reach is an error like any other, unless `work` itself tries again.
inline void attempt(const std::function<void()>& work) {
  try {
    work();
  } catch (const StoreUnavailable& unavailable) {
    throw Error(ErrorCode::store, unavailable.what());
  } catch (const CallbackFailure& failure) {
    std::rethrow_exception(failure.thrown);
  }
}

}  // namespace weft::detail
