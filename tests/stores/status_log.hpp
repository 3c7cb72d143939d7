#pragma once

#include "tests/stores/site.hpp"

#include <weft/options.hpp>

#include <algorithm>
#include <mutex>
#include <vector>

namespace stores {

/// Keeps what a runtime says of its store, from any thread. It must outlive the runtime.
class StatusLog {
 public:
  /// The options of a runtime on that store that reports here.
  Options options(const std::string& url) {
    return {.store = url, .on_store = [this](const StoreStatus& status) {
              const std::lock_guard lock(mutex_);
              statuses_.push_back(status);
            }};
  }

  [[nodiscard]] std::vector<StoreStatus> all(StoreStatus::Kind kind) const {
    const std::lock_guard lock(mutex_);
    std::vector<StoreStatus> found = statuses_;
    std::erase_if(found, [kind](const StoreStatus& status) { return status.kind != kind; });
    return found;
  }

  /// Waits for the first of that kind.
  [[nodiscard]] StoreStatus first(StoreStatus::Kind kind) const {
    await([&] { return !all(kind).empty(); });
    return all(kind).front();
  }

 private:
  mutable std::mutex mutex_;
  std::vector<StoreStatus> statuses_;
};

inline std::vector<std::string> changed_in(const StoreStatus& status) {
  std::vector<std::string> names;
  names.reserve(status.changed.size());
  for (const Address& address : status.changed) names.push_back(address.str());
  std::ranges::sort(names);
  return names;
}

}  // namespace stores
