#pragma once

#include "replay/participant.hpp"

#include <functional>
#include <string>

namespace weft::cli {

/// The `note` of a step that a scenario's expectations rest on. Without such a step they would fail whether
/// or not weft has a fault, so shrinking leaves the step as it is.
inline constexpr const char* premise_note = "premise";

/// A scenario as a file, with one step on each line.
std::string scenario_text(const Json& scenario);

/// Whether a smaller scenario's failure is the one that the larger had.
bool same_failure(const Failure& larger, const Failure& smaller);

/// Drops steps and options for as long as `still_fails` says so of what is left.
Json shrink(Json scenario, const std::function<bool(const Json&)>& still_fails);

}  // namespace weft::cli
