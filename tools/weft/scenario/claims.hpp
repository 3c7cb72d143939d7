#pragma once

#include "scenario/scenario.hpp"

namespace weft::cli::read {

/// The claims of an `expect`. Throws `BadFile`.
std::vector<Check> checks(const Source& source);

}  // namespace weft::cli::read
