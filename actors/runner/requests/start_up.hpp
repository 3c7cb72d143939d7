#pragma once

#include "messages/base/ids.hpp"

#include <algorithm>
#include <chrono>
#include <cstdint>

namespace weft::detail {

/// Guesses whether the host is still registering its nodes (H9). A stored event that ran meanwhile could read
/// last time's output of a computation that is not there yet.
class StartUp {
 public:
  /// A handler has been registered, as the fetch with this number.
  void handler_added(std::uint64_t fetch, Time now) {
    if (!active(now)) {
      first_fetch_ = fetch;
      latest_end_ = later(now, longest);
    }
    ends_ = std::min(later(now, quiet), latest_end_);
  }
  void node_added(Time now) {
    if (active(now)) ends_ = std::min(later(now, quiet), latest_end_);
  }
  /// The host has shown that it is ready.
  void end() { ends_ = {}; }

  [[nodiscard]] bool may_be_active() const { return ends_ != Time(); }
  [[nodiscard]] bool active(Time now) const { return now < ends_; }
  /// Whether the stored events of the handler with that fetch must wait.
  [[nodiscard]] bool holds(std::uint64_t fetch) const { return may_be_active() && fetch >= first_fetch_; }
  [[nodiscard]] Time ends() const { return ends_; }

 private:
  static constexpr Duration quiet = std::chrono::seconds(1);
  static constexpr Duration longest = std::chrono::seconds(10);

  std::uint64_t first_fetch_ = 0;
  Time ends_{};
  Time latest_end_{};
};

}  // namespace weft::detail
