#pragma once

#include "actors/persistence/job.hpp"
#include "actors/persistence/outage.hpp"
#include "actors/persistence/space_copies.hpp"
#include "actors/persistence/store.hpp"

#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace weft::detail {

/// Loads the spaces that the runtime asks for. A load that the store keeps failing is put off, and tried
/// again at its own pace, so that it holds up nothing else.
class Loader {
 public:
  Loader(Store& store, SpaceCopies& copies, bool wants_observations)
      : store_(store), copies_(copies), wants_observations_(wants_observations) {}

  /// Returns false if the load has been put off. A store that does not block is left to throw instead.
  bool load(const Load& wanted, StoreNews& news);
  /// Adds to `loads` those that were put off, if their time has come.
  void take_due(std::vector<Load>& loads);
  /// Drops the copy of a space, and any load of it that was put off.
  void release(SpaceId id);

  [[nodiscard]] WallTime alarm() const { return put_off_.empty() ? WallTime::max() : retry_at_; }
  /// Why a load has been put off, if any has.
  [[nodiscard]] std::optional<Trouble> trouble() const {
    return put_off_.empty() ? std::nullopt : std::optional(trouble_);
  }

 private:
  void read(SpaceCopy& space, StoreNews& news);

  Store& store_;
  SpaceCopies& copies_;
  bool wants_observations_;
  /// The released spaces of a solitary store, which has no documents itself.
  std::map<std::string, SpaceImage, std::less<>> shelf_;

  std::vector<Load> put_off_;
  WallTime retry_at_{};
  unsigned retries_ = 0;
  Trouble trouble_;
};

}  // namespace weft::detail
