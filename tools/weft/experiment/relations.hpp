#pragma once

#include "experiment/meter.hpp"

namespace weft::cli {

/// How one piece of work stands to the rest of its runtime's.
struct Relations {
  // An event is overtaken if it took effect after one that was sent later. These say where such a one was.
  bool overtaken_anywhere = false;
  bool overtaken_in_lane = false;
  bool overtaken_in_stream = false;
  bool overtaken_on_a_key = false;
  /// When the work, its follow-ups, and theirs in turn had all ended. Unset if one never did.
  std::optional<Duration> chain_ended{};
};

/// One for each piece of a meter's work.
std::vector<Relations> relations_of(const std::vector<Work>& work);

}  // namespace weft::cli
