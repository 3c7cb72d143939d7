#pragma once

#include "experiment/trial.hpp"

namespace weft::cli {

/// A figure's values under each seed that gave one.
struct Spread {
  std::vector<double> values;
  bool operator==(const Spread&) const = default;

  // These need a value.
  [[nodiscard]] double mean() const;
  /// The sample standard deviation, or 0 for one seed.
  [[nodiscard]] double deviation() const;
  [[nodiscard]] double least() const;
  [[nodiscard]] double most() const;
};

/// A part of a case's work, which has figures of its own.
struct Group {
  enum class Kind : std::uint8_t { lane, stream, edit, all };
  Kind kind;
  std::string name;
  auto operator<=>(const Group&) const = default;
};

inline const Group all_work{Group::Kind::all, ""};
/// How many groups one case may have.
inline constexpr std::size_t max_groups = 10'000;

std::string_view to_string(Group::Kind kind);
/// Such as "lane bank".
std::string label_of(const Group& group);

/// The points of a latency curve, evenly spread from 0 to the 99.9th percentile on a scale of nines.
inline constexpr std::size_t curve_points = 31;
/// The parts of the measured time for which the backlog is given.
inline constexpr std::size_t backlog_slices = 100;

using Curve = std::vector<Spread>;

struct Figures {
  /// By name, such as "dispatch_p99_ms". Each is there only if some seed gave it.
  std::map<std::string, Spread> named;
  /// Only the report draws these, so they are empty for the groups that it does not draw.
  Curve dispatch_curve, confirm_curve, backlog_curve;

  /// Null if no seed gave that figure.
  [[nodiscard]] const Spread* find(const std::string& name) const;
  /// Takes in the values of later seeds.
  void add(const Figures& later);
  /// Whether work piles up faster than chance would explain.
  [[nodiscard]] bool growing() const;
};

/// The name of the figure for the time that is spent waiting for that cause.
std::string parked_figure(Wait cause);
std::vector<std::string> figure_names();

/// The figures of each group that had work in a trial. Throws `Runaway` if there are too many groups.
std::map<Group, Figures> figures_of(const Trial& trial);
/// The figures of a group under a seed that gave it no work.
const Figures& idle_figures();

/// A timeline with its work in groups.
struct Drawing {
  Span window{};
  std::vector<TrialTimeline::Busy> busy{};
  /// For each lane or flow of edits, the stages of each piece of work.
  std::map<Group, std::map<std::size_t, std::vector<TrialTimeline::Stage>>> stages{};
};

Drawing drawing_of(const Meter& meter);

}  // namespace weft::cli
