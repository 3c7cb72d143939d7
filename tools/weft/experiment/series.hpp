#pragma once

// Crosses an experiment's variants with its sweep.

#include "experiment/settings.hpp"

namespace weft::cli {

/// One variant at one point of the sweep. It is run once under each seed.
struct Case {
  std::string variant;
  /// An object with the value of each swept setting.
  Json point = Json::object();
  Settings settings{};
};

/// The cases that differ only along the sweep's axis, which make one line of a chart. Without a sweep, a
/// series has one case.
struct Series {
  /// The variant's name, and the values of the other swept settings.
  std::string name;
  std::vector<Case> cases{};
};

/// The swept setting along which charts are drawn and saturation is looked for.
struct Axis {
  std::string setting;
  /// In the order of each series' cases. If all are numbers, they rise.
  std::vector<Json> values{};

  [[nodiscard]] bool numeric() const;
};

struct Grid {
  std::vector<Series> series{};
  /// There is none without a sweep.
  std::optional<Axis> axis{};
};

/// Reads the settings, `variants` and `sweep` of a file. Throws `BadFile`.
Grid read_grid(const Source& root, const std::vector<Flow>& flows, Reading& reading);

/// Reads an object that gives values of swept settings, and checks that the sweep has them. Throws `BadFile`.
Json read_point(const Source& source, const Grid& grid);
/// Whether a case's `point` has all the values of `wanted`.
bool lies_at(const Json& point, const Json& wanted);

/// A setting's value as a person reads it, cut short after about `most_bytes`.
std::string show_setting(const Json& value, std::size_t most_bytes = 60);
/// Such as "latency 5, load 4".
std::string show_point(const Json& point);
/// Such as "'global' at load 4".
std::string show_case(const std::string& variant, const Json& point);

}  // namespace weft::cli
