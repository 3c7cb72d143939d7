#pragma once

#include "piece/visit.hpp"

#include <chrono>
#include <functional>

namespace weft::cli {

/// Runs just the pieces that the store lists, in any space, as they come, change and go.
class Follower {
 public:
  /// How long its owner may sleep between calls of `work`. A space's first piece starts within this time.
  static constexpr std::chrono::milliseconds search_period{250};

  /// Is told of the pieces that have been resumed, all together, and of those that have been stopped.
  using Listener =
      std::function<void(const std::vector<StoredPiece>& resumed, const std::vector<Address>& stopped)>;

  explicit Follower(Visit& visit, Listener listener = {});

  /// Looks for new spaces if that is due, and lets the runtime work for a short while.
  void work();
  /// Returns once it runs every piece that the store had when it was called.
  void catch_up();

 private:
  void follow(Tx& tx);
  void search();

  Visit& visit_;
  Listener listener_;
  std::chrono::steady_clock::time_point last_search_ = std::chrono::steady_clock::now();
  bool search_failed_ = false;
  Handle effect_;
};

}  // namespace weft::cli
