#pragma once

#include "experiment/results.hpp"

namespace weft::cli {

/// What may make the figures mislead. Each series gets a warning of one kind at most once.
std::vector<std::string> warnings_about(const Experiment& experiment, const Results& results);

}  // namespace weft::cli
