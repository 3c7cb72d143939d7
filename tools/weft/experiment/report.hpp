#pragma once

#include "experiment/figures.hpp"

namespace weft::cli {

/// One HTML page, with no scripts and nothing to fetch.
std::string to_html(const Results& results);

}  // namespace weft::cli
