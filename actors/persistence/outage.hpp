#pragma once

#include <weft/store_status.hpp>

#include <chrono>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace weft::detail {

/// The clock of a session that has a thread. No simulated session waits for it.
using WallClock = std::chrono::steady_clock;
using WallTime = WallClock::time_point;

/// Why a session cannot do all its work.
struct Trouble {
  std::string reason;
  /// If set, the store serves all but the load of this space.
  std::string space{};
};

/// Decides when the host hears that its store is away, and that it is back.
class Outage {
 public:
  /// Trouble that ends sooner, such as a dropped connection, is not worth telling.
  static constexpr std::chrono::seconds grace{2};
  /// A new reason for the same outage is told no more often than this.
  static constexpr std::chrono::seconds reminder{30};

  /// Takes in how an attempt has gone so far, which lasted from `began` to `now`.
  void note(const std::optional<Trouble>& trouble, WallTime began, WallTime now,
            std::vector<StoreStatus>& statuses) {
    if (!trouble) {
      if (told_) statuses.push_back({StoreStatus::Kind::back});
      *this = {};
      return;
    }
    if (!due_) due_ = began + grace;
    if (now < *due_ || told_ == trouble->reason) return;
    statuses.push_back({StoreStatus::Kind::away, trouble->reason, trouble->space});
    told_ = trouble->reason;
    due_ = now + reminder;
  }

 private:
  /// When the host may next be told. Nothing, while all is well.
  std::optional<WallTime> due_;
  std::optional<std::string> told_;
};

}  // namespace weft::detail
