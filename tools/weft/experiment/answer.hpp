#pragma once

#include "experiment/charts.hpp"
#include "experiment/results.hpp"

namespace weft::cli {

/// Charts show the first series up to this many. The tables have all.
inline constexpr std::size_t most_series_drawn = 64;

/// One figure of one group along the sweep's axis, with a line for each series.
LineChart sweep_chart(const Results& results, const Group& group, const std::string& figure,
                      std::string caption);
/// The HTML that a report opens with: which variant did best, and each one's throughput and p99.
std::string answer_of(const Results& results);

}  // namespace weft::cli
