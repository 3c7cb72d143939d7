#pragma once

#include "actors/persistence/store.hpp"

#include <chrono>
#include <memory>
#include <string>

namespace weft::detail {

struct StoreSettings {
  /// As in `Options::store`.
  std::string url;
  std::chrono::seconds receipt_lifetime{};
};

/// Connects to the store, creating it if it is not there. Throws an `Error` (`store`) that names the cause.
std::unique_ptr<Store> open_store(const StoreSettings& settings);

}  // namespace weft::detail
