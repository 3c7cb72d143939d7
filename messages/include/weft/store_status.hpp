#pragma once

#include <weft/address.hpp>

#include <cstdint>
#include <string>
#include <vector>

namespace weft {

/// News of a runtime's store, for `Options::on_store`.
struct StoreStatus {
  enum class Kind : std::uint8_t {
    away,  ///< The store is out of reach. Commits stay pending while the runtime keeps trying.
    back,
    /// The store lacks commits that it had confirmed, as after a failover to a standby that was behind. The
    /// runtime has loaded the space again.
    history_lost,
  };

  Kind kind = Kind::away;
  /// For a person: why the store is away, or how the loss was noticed.
  std::string reason{};

  // For `history_lost`.
  std::string space{};
  /// How many entries of the space's log this runtime had seen that the store no longer has, as far as it can
  /// tell.
  std::uint64_t lost_entries = 0;
  /// The documents whose values the reload has changed.
  std::vector<Address> changed{};
};

}  // namespace weft
