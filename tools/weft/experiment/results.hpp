#pragma once

#include "experiment/figures.hpp"

namespace weft::cli {

/// The figures of one case, over the seeds so far.
struct CaseResult {
  std::string variant;
  /// As in `Case::point` and `Settings::written`.
  Json point, settings;
  std::uint64_t seeds = 1;
  std::map<Group, Figures> groups;
  TrialNotes notes;
  /// Of the first runtime, under the first seed.
  Drawing drawing;

  /// Throws `Runaway` if there are too many groups.
  CaseResult(const Case& subject, const Trial& trial);

  /// Takes in the result of the same case under the next seed.
  void add(const CaseResult& next);
  [[nodiscard]] const Figures& all() const { return groups.at(all_work); }
  /// The group whose queue is growing fastest, or null if none is growing.
  [[nodiscard]] const Group* growing() const;
};

/// Where along a sweep's axis a series stops keeping up with its arrivals.
struct Saturation {
  /// The greatest value tried below `gives_out`. Unset if a queue grows even at the least.
  std::optional<double> keeps_up{};
  /// The throughput at `keeps_up`.
  double throughput = 0;
  /// The least value tried at which a queue grows, if there is one.
  std::optional<double> gives_out{};

  /// Takes in a case at that value, unless a queue already grows at a lesser one.
  void add(double value, const CaseResult& result);
};

/// Such as "keeps up to load 4 (400 a second), and gives out by 4.25".
std::string describe(const Saturation& saturation, const std::string& setting);

struct SeriesResult {
  std::string name;
  std::vector<CaseResult> cases{};
  /// There is one if the axis is of numbers.
  std::optional<Saturation> saturation{};
};

struct FailedClaim {
  int line;
  std::string cause;
};

struct Results {
  std::string title;
  std::uint64_t first_seed;
  std::uint64_t seeds;
  Duration duration;
  std::optional<Axis> axis{};
  /// The values of swept settings that the report shows in detail. With a sweep, they include the axis's.
  Json detail = Json::object();
  std::vector<SeriesResult> series{};
  std::vector<std::string> warnings{};
  std::uint64_t checks = 0;
  std::vector<FailedClaim> failures{};
};

/// A case with the name of its series.
struct NamedCase {
  const std::string& name;
  const CaseResult& result;
  /// The place of its series in the results.
  std::size_t series;
};

/// The cases at the point that is shown in detail, which are all of them if there is no sweep.
std::vector<NamedCase> detailed_cases(const Results& results);
/// Three significant digits, or a whole number.
std::string rounded(double value);
/// How many decimals `rounded` keeps.
int decimals_of(double value);

}  // namespace weft::cli
