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

/// A part of a variant's work, which has figures of its own.
struct Group {
  enum class Kind : std::uint8_t { lane, stream, edit, all };
  Kind kind;
  std::string name;
  auto operator<=>(const Group&) const = default;
};

std::string_view to_string(Group::Kind kind);
/// Such as "lane bank".
std::string label_of(const Group& group);

/// The points of a latency curve, evenly spread from 0 to the 99.9th percentile on a scale of nines.
inline constexpr std::size_t curve_points = 31;

struct Figures {
  /// By name, such as "dispatch_p99_ms". Each is there only if some seed gave it.
  std::map<std::string, Spread> named;
  std::array<Spread, curve_points> dispatch_curve, confirm_curve;
};

/// The name of the figure for the time that is spent waiting for that cause.
std::string parked_figure(Wait cause);

/// A timeline with its work in groups.
struct Drawing {
  Span window{};
  std::vector<Timeline::Busy> busy{};
  /// For each lane or flow of edits, the stages of each piece of work.
  std::map<Group, std::map<std::size_t, std::vector<Timeline::Stage>>> stages{};
};

struct VariantResult {
  std::string name;
  std::uint64_t seeds = 0;
  std::map<Group, Figures> groups{};
  /// Of the first runtime, under the first seed.
  Drawing drawing{};

  /// Takes in one more seed. Throws `Runaway` if there are too many groups.
  void add(const Trial& trial);
};

struct Results {
  std::string title;
  std::uint64_t first_seed;
  std::uint64_t seeds;
  Duration duration;
  std::vector<VariantResult> variants{};
  std::vector<std::string> warnings{};
};

}  // namespace weft::cli
