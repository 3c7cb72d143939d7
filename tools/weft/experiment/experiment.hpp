#pragma once

#include "experiment/expectations.hpp"
#include "experiment/series.hpp"

namespace weft::cli {

/// An experiment file, checked. Trials on several threads may share it.
struct Experiment {
  std::string title;
  std::vector<Step> steps;
  std::vector<Flow> flows;
  Grid grid;
  std::vector<FigureClaim> claims;
  Duration warmup{};
  Duration duration{};
  /// How much of the time after the warm-up is drawn, if the file says.
  std::optional<Duration> timeline{};
  /// Values of swept settings, which choose the point that the report shows in detail.
  Json detail = Json::object();
  /// How many times the gap between the swept loads on each side of a saturation point is halved.
  std::uint64_t refine = 4;
  std::uint64_t first_seed = 1;
  std::uint64_t seeds = 5;

  /// How long calls arrive.
  [[nodiscard]] Duration length() const { return warmup + duration; }
};

/// With `Nodes::file_and_host`, the file may name what only a host's graph defines. Throws `BadFile`.
Experiment parse_experiment(std::string_view text, const FileReader& read_file, Nodes nodes = Nodes::file);
/// Finds files by their paths from that folder.
FileReader files_in(const std::string& folder);

}  // namespace weft::cli
