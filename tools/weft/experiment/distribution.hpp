#pragma once

#include "experiment/random.hpp"
#include "scenario/source.hpp"

#include <functional>

namespace weft::cli {

/// A cost or a latency, which is either fixed or drawn anew each time.
struct Distribution {
  /// The fixed time, or else one from the middle of the distribution.
  Duration typical{};
  /// Gives milliseconds. It is unset for a fixed time.
  std::function<double(Random&)> sample{};

  /// A year at most.
  [[nodiscard]] Duration draw(Random& random) const;
};

/// Whether an object has a word that names a distribution, such as "exponential".
bool names_a_distribution(const Source& source);
/// Takes a number of milliseconds, or such as {"exponential": 5}. Throws `BadFile`.
Distribution read_distribution(const Source& source);

}  // namespace weft::cli
