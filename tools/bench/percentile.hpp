#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

namespace bench {

/// The sample that `percent` in 100 of the samples are below. There must be at least one.
inline double percentile(std::vector<double> samples, std::size_t percent) {
  std::ranges::sort(samples);
  return samples.at(samples.size() * percent / 100);
}

}  // namespace bench
