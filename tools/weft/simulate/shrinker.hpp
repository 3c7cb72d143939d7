#pragma once

#include <weft/options.hpp>

#include <functional>
#include <string>

namespace weft::cli {

/// A scenario as a file, with one step on each line.
std::string scenario_text(const Json& scenario);

/// Drops steps and options for as long as `still_fails` says so of what is left.
Json shrink(Json scenario, const std::function<bool(const Json&)>& still_fails);

}  // namespace weft::cli
