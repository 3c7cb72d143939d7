#pragma once

#include "scenario/scenario.hpp"

namespace weft::cli {

/// The two sides of a claim that does not hold, as a person should see them.
struct Mismatch {
  std::string expected;
  std::string actual;
};

/// Nothing if the values agree. Otherwise short values are shown whole, and of long ones just the first part
/// that differs, with its place.
std::optional<Mismatch> difference(const std::optional<Json>& expected, const std::optional<Json>& actual,
                                   const Tolerance& tolerance = {});

}  // namespace weft::cli
