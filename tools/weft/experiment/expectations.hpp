#pragma once

#include "experiment/series.hpp"

namespace weft::cli {

struct Results;

/// One item of a file's `expect`: bounds on a figure's mean over the seeds, or on a saturation point.
struct FigureClaim {
  int line;
  std::string figure;
  /// The label of a group, such as "stream click".
  std::string group;
  /// Without it, the claim is about every variant.
  std::optional<std::string> variant;
  /// The claim is about every point of the sweep that has these values.
  Json point = Json::object();
  std::optional<double> min{};
  std::optional<double> max{};
};

/// Throws `BadFile`.
std::vector<FigureClaim> read_claims(const Source& source, const Grid& grid);
/// Counts each comparison in `results.checks`, and adds those that fail to `results.failures`.
void check_claims(const std::vector<FigureClaim>& claims, Results& results);

}  // namespace weft::cli
