#pragma once

#include <cstdint>

namespace weft {

/// For weft's own tests. The commonest work, such as a plain computation's run, takes a short way past the
/// general code in several places. Turning those off must change nothing but the speed.
enum class ShortWays : std::uint8_t {
  all,
  /// Only the one that saves a round of messages. The actors then take the same turns for the same seed.
  between_actors,
  none,
};

}  // namespace weft
