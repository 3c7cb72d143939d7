#pragma once

#include "experiment/figures.hpp"
#include "experiment/scale.hpp"

namespace weft::cli {

/// One figure of one case, as a chart shows it.
struct Mark {
  double x;
  const Spread& spread;
  /// A queue was still growing, which a hollow mark shows.
  bool growing = false;
};

struct Line {
  std::string name;
  /// The place of its series in the results. It gives the line the same colour and dashes in every chart.
  std::size_t series;
  std::vector<Mark> marks{};
};

struct LineChart {
  std::string caption;
  Scale x;
  std::string x_name;
  std::vector<Line> lines{};
  /// Whether each point gets a mark, and a band shows the range over the seeds.
  bool marked = true;
};

/// A large chart, with the name of each line beside its end.
std::string draw_named(const LineChart& chart);
/// A small chart, which needs a legend. If `series` is set, the lines of the others are grey.
std::string draw_small(const LineChart& chart, std::optional<std::size_t> series = std::nullopt);
/// The legend's entry for a series.
std::string line_key(std::size_t series, std::string_view name);
/// A row for each line, with its first mark as a dot and the range over the seeds as a bar.
std::string draw_dots(const std::string& caption, const std::vector<Line>& lines);
/// Styles that fade the other lines of a page while the pointer is on one.
std::string highlighting(std::size_t series);

}  // namespace weft::cli
