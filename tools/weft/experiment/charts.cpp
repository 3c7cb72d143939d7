#include "experiment/charts.hpp"

#include "experiment/markup.hpp"
#include "experiment/results.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace weft::cli {
namespace {

/// Okabe and Ito's colours, with a darker yellow and a darker sky blue, since they are used for text too.
constexpr std::array<std::string_view, 8> line_colours{"#0072b2", "#d55e00", "#009e73", "#b8548f",
                                                       "#c98a00", "#3a9fd8", "#000000", "#7f7a1a"};
constexpr std::array<std::string_view, 4> line_dashes{"none", "7 3", "2 3", "9 3 2 3"};
constexpr double name_height = 14;

/// Opens the group of shapes of a series, which take its colour.
std::string series_group(std::size_t series) {
  return fmt::format(R"(<g class="series s{}" color="{}">)", series,
                     line_colours.at(series % line_colours.size()));
}

std::string stroke(std::size_t series, const std::string& points) {
  return fmt::format(R"(<polyline stroke-dasharray="{}" points="{}"/>)",
                     line_dashes.at(series / line_colours.size() % line_dashes.size()), points);
}

std::string coordinates(double x, double y) { return fmt::format("{:.1f},{:.1f} ", x, y); }

std::string dot(double x, double y, const std::string& name, const Mark& mark) {
  const std::string tip =
      fmt::format("{}: {}, from {} to {}{}", name, rounded(mark.spread.mean()), rounded(mark.spread.least()),
                  rounded(mark.spread.most()), mark.growing ? ", and a queue is still growing" : "");
  return fmt::format(R"(<circle{} cx="{:.1f}" cy="{:.1f}" r="3">{}</circle>)",
                     mark.growing ? R"( class="growing")" : "", x, y, markup::element("title", tip));
}

/// The middle is left out, since the names of series often differ only at their ends.
std::string short_name(const std::string& name) {
  constexpr std::size_t most_bytes = 28;
  if (name.size() <= most_bytes) return name;
  const auto letter_at = [&](std::size_t at) {
    while (at > 0 && (static_cast<unsigned char>(name[at]) & 0xC0U) == 0x80U) --at;
    return at;
  };
  return name.substr(0, letter_at(most_bytes / 2)) + "…" +
         name.substr(letter_at(name.size() - (most_bytes / 2) + 1));
}

/// About how wide the longest of the lines' names is drawn.
double names_width(const std::vector<Line>& lines) {
  std::size_t longest = 0;
  for (const Line& line : lines) longest = std::max(longest, short_name(line.name).size());
  return 6.3 * static_cast<double>(longest);
}

Scale scale_for(const std::vector<Line>& lines, bool with_ranges) {
  std::vector<double> values;
  for (const Line& line : lines) {
    for (const Mark& mark : line.marks) {
      values.push_back(mark.spread.mean());
      if (with_ranges) values.insert(values.end(), {mark.spread.least(), mark.spread.most()});
    }
  }
  return Scale::fitting(values);
}

/// The part of a picture between the axes.
class Plot {
 public:
  Plot(const LineChart& chart, double right, double bottom)
      : chart_(chart), y_scale_(scale_for(chart.lines, chart.marked)), right_(right), bottom_(bottom) {}

  [[nodiscard]] double x(double value) const { return left + ((right_ - left) * chart_.x.share(value)); }
  [[nodiscard]] double y(double value) const { return bottom_ - ((bottom_ - top) * y_scale_.share(value)); }

  [[nodiscard]] std::string line(const Line& line) const {
    std::string upper, lower, dots;
    for (const Mark& mark : line.marks) {
      if (!chart_.marked) break;
      upper += coordinates(x(mark.x), y(mark.spread.most()));
      lower.insert(0, coordinates(x(mark.x), y(mark.spread.least())));
      dots += dot(x(mark.x), y(mark.spread.mean()), line.name, mark);
    }
    const std::string band = chart_.marked ? fmt::format(R"(<polygon points="{}{}"/>)", upper, lower) : "";
    return markup::element("title", line.name) + band + stroke(line.series, means(line)) + dots;
  }

  [[nodiscard]] std::string grey_line(const Line& line) const {
    return fmt::format(R"(<polyline class="other" points="{}"/>)", means(line));
  }

  [[nodiscard]] std::string finish(const std::string& caption, double width,
                                   const std::string& shapes) const {
    return markup::figure(y_scale_.noted(caption), width, bottom_ + 34, axes() + shapes);
  }

  static constexpr double left = 42, top = 10;

 private:
  [[nodiscard]] std::string means(const Line& line) const {
    std::string points;
    for (const Mark& mark : line.marks) points += coordinates(x(mark.x), y(mark.spread.mean()));
    return points;
  }

  [[nodiscard]] std::string axes() const {
    std::string shapes;
    for (const Scale::Tick& tick : y_scale_.ticks()) {
      const double at = y(tick.value);
      shapes += markup::rule(left, at, right_, at) + markup::label(left - 6, at + 4, "end", tick.text);
    }
    // A tick that would run into the one before it is left out.
    double free_from = -right_;
    for (const Scale::Tick& tick : chart_.x.ticks()) {
      const double at = x(tick.value);
      const std::string text = short_name(tick.text);
      const double half_width = (3.3 * static_cast<double>(text.size())) + 2;
      if (at - half_width < free_from) continue;
      free_from = at + half_width;
      shapes += markup::rule(at, top, at, bottom_) + markup::label(at, bottom_ + 15, "middle", text);
    }
    return shapes + markup::label((left + right_) / 2, bottom_ + 30, "middle", chart_.x.noted(chart_.x_name));
  }

  const LineChart& chart_;
  Scale y_scale_;
  double right_, bottom_;
};

/// Moves heights, which are in order, just enough to leave room for a name at each, and none below `bottom`.
void spread_out(std::vector<double>& heights, double bottom) {
  for (std::size_t i = 1; i < heights.size(); ++i)
    heights[i] = std::max(heights[i], heights[i - 1] + name_height);
  for (std::size_t i = heights.size(); i-- > 0; bottom -= name_height)
    bottom = heights[i] = std::min(heights[i], bottom);
}

}  // namespace

std::string draw_named(const LineChart& chart) {
  constexpr double width = 540;
  std::vector<const Line*> lines;
  for (const Line& line : chart.lines) {
    if (!line.marks.empty()) lines.push_back(&line);
  }
  std::ranges::sort(
      lines, {}, [](const Line* line) { return std::pair(-line->marks.back().spread.mean(), line->series); });
  const double right = width - names_width(chart.lines) - 44;
  const double bottom = Plot::top + std::max(290.0, name_height * static_cast<double>(lines.size()));
  const Plot plot(chart, right, bottom);

  std::vector<double> heights(lines.size());
  std::ranges::transform(lines, heights.begin(),
                         [&](const Line* line) { return plot.y(line->marks.back().spread.mean()); });
  spread_out(heights, bottom);
  std::string shapes;
  for (std::size_t i = 0; i < lines.size(); ++i) {
    const Line& line = *lines[i];
    const Mark& last = line.marks.back();
    const std::string start = coordinates(right + 22, heights[i]);
    shapes += series_group(line.series) + plot.line(line) +
              fmt::format(R"(<polyline class="leader" points="{}{}"/>)",
                          coordinates(plot.x(last.x) + 4, plot.y(last.spread.mean())), start) +
              stroke(line.series, start + coordinates(right + 38, heights[i])) +
              markup::label(right + 42, heights[i] + 4, "start", short_name(line.name)) + "</g>";
  }
  return plot.finish(chart.caption, width, shapes);
}

std::string draw_small(const LineChart& chart, std::optional<std::size_t> series) {
  const Plot plot(chart, 246, 140);
  std::string shapes, own_name;
  for (const Line& line : chart.lines) {
    if (series.value_or(line.series) != line.series) {
      shapes.insert(0, plot.grey_line(line));
      continue;
    }
    shapes += series_group(line.series) + plot.line(line) + "</g>";
    if (series) own_name = line.name + ": ";
  }
  return plot.finish(own_name + chart.caption, 266, shapes);
}

std::string line_key(std::size_t series, std::string_view name) {
  return fmt::format(R"(<span class="key series s{}"><svg viewBox="0 0 24 8">{}{}</g></svg>{}</span> )",
                     series, series_group(series), stroke(series, "0,4 24,4"), markup::escaped(name));
}

std::string draw_dots(const std::string& caption, const std::vector<Line>& lines) {
  constexpr double width = 540, right = width - 60, row_height = 19;
  const Scale scale = scale_for(lines, true);
  const double left = names_width(lines) + 14;
  const double bottom = row_height * static_cast<double>(lines.size());
  const auto x = [&](double value) { return left + ((right - left) * scale.share(value)); };
  std::string shapes;
  for (const Scale::Tick& tick : scale.ticks()) {
    const double at = x(tick.value);
    shapes += markup::rule(at, 0, at, bottom) + markup::label(at, bottom + 13, "middle", tick.text);
  }
  double y = row_height / 2;
  for (const Line& line : lines) {
    shapes += markup::rule(left, y, right, y) + series_group(line.series) +
              markup::label(left - 8, y + 4, "end", short_name(line.name));
    for (const Mark& mark : line.marks) {
      shapes += stroke(0, coordinates(x(mark.spread.least()), y) + coordinates(x(mark.spread.most()), y)) +
                dot(x(mark.spread.mean()), y, line.name, mark) +
                markup::label(width - 4, y + 4, "end", rounded(mark.spread.mean()));
    }
    shapes += "</g>";
    y += row_height;
  }
  return markup::figure(scale.noted(caption), width, bottom + 18, shapes);
}

std::string highlighting(std::size_t series) {
  std::string style;
  for (std::size_t i = 0; i < series; ++i)
    style += fmt::format("section:has(.s{0}:hover) g.series:not(.s{0}) {{ opacity: .15 }}\n", i);
  return style;
}

}  // namespace weft::cli
