#pragma once

#include "experiment/results.hpp"

namespace weft::cli {

/// HTML that draws what the runner and the busiest lanes did in each case.
std::string timelines_of(const std::vector<NamedCase>& cases);

}  // namespace weft::cli
