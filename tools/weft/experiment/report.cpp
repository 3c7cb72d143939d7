#include "experiment/report.hpp"

#include "experiment/tables.hpp"
#include "scenario/wording.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace weft::cli {
namespace {

constexpr std::string_view style = R"(
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2430; background: #fff; max-width: 1100px;
  margin: 2em auto; padding: 0 1em; overflow-wrap: anywhere }
h1 { font-size: 1.5em; margin-bottom: .2em } h2 { font-size: 1.15em; margin: 1.5em 0 .3em }
h3, figcaption { font-size: .9em; font-weight: 600; margin: .6em 0 0 }
p { color: #4a5565; margin: .3em 0 } .warning { color: #8a3b00; background: #fff3e4; padding: .4em .8em }
.curves { display: grid; grid-template-columns: repeat(auto-fill, minmax(250px, 1fr)); gap: 0 1em;
  align-items: end }
figure { margin: 0 } svg { width: 100%; display: block } svg text { font-size: 11px; fill: #4a5565 }
.grid { stroke: #e2e6ec } polyline { fill: none; stroke-width: 2 }
.key { margin-right: 1.2em; white-space: nowrap }
.key i { display: inline-block; width: .8em; height: .8em; margin-right: .35em }
.wide { overflow-x: auto } .wide svg { min-width: 800px }
table { border-collapse: collapse; font-size: .87em; font-variant-numeric: tabular-nums; width: 100% }
th, td { padding: .15em .6em; text-align: right; white-space: nowrap }
tr > :nth-child(-n+2) { text-align: left } .first td { border-top: 1px solid #c9d0da }
td:first-child { font-weight: 600 }
)";

// Okabe and Ito's colours, which most people can tell apart.
constexpr std::array<std::string_view, 8> palette{"#e69f00", "#d55e00", "#009e73", "#56b4e9",
                                                  "#f0e442", "#0072b2", "#cc79a7", "#000000"};
constexpr std::array<std::size_t, 7> variant_colours{5, 1, 2, 6, 0, 3, 7};
constexpr std::string_view in_flight_colour = "#b9c2cf";
constexpr std::string_view urgent_colour = "#39424e";
constexpr std::string_view private_colour = "#9ad1bd";
constexpr std::size_t most_curves = 12;

std::string escaped(std::string_view text) {
  std::string made;
  for (const char letter : printable(text)) {
    const bool special = std::string_view("&<>\"'").find(letter) != std::string_view::npos;
    made += special ? fmt::format("&#{};", int{letter}) : std::string(1, letter);
  }
  return made;
}

std::string_view colour_of(std::size_t variant) {
  return palette.at(variant_colours.at(variant % variant_colours.size()));
}

std::string key(std::string_view colour, std::string_view text) {
  return fmt::format(R"(<span class="key"><i style="background:{}"></i>{}</span> )", colour, escaped(text));
}

std::string rule(double x1, double y1, double x2, double y2) {
  return fmt::format(R"(<line class="grid" x1="{:.1f}" y1="{:.1f}" x2="{:.1f}" y2="{:.1f}"/>)", x1, y1, x2,
                     y2);
}

std::string label(double x, double y, std::string_view anchor, std::string_view text) {
  return fmt::format(R"(<text x="{:.1f}" y="{:.1f}" text-anchor="{}">{}</text>)", x, y, anchor,
                     escaped(text));
}

std::string picture(double width, double height, std::string_view name, const std::string& shapes) {
  return fmt::format("<svg viewBox=\"0 0 {} {}\" role=\"img\" aria-label=\"{}\">{}</svg>\n", width, height,
                     escaped(name), shapes);
}

/// A round step that parts `range` into at most that many.
double tick_of(double range, double parts) {
  const double power = std::pow(10, std::floor(std::log10(range / parts)));
  for (const double factor : {1, 2, 5}) {
    if (power * factor * parts >= range) return power * factor;
  }
  return power * 10;
}

using Curve = std::array<Spread, curve_points>;

std::string draw_curves(const Results& results, const Group& group, Curve Figures::* which,
                        std::string_view stage) {
  constexpr double left = 44, right = 246, top = 8, bottom = 140;
  std::map<std::size_t, const Curve*> curves;
  double highest = 0.001;
  for (std::size_t variant = 0; variant < results.variants.size(); ++variant) {
    const auto found = results.variants[variant].groups.find(group);
    if (found == results.variants[variant].groups.end() || (found->second.*which)[0].values.empty()) continue;
    curves[variant] = &(found->second.*which);
    highest = std::max(highest, curves[variant]->back().mean());
  }
  const double tick = tick_of(highest, 5);
  const double ticks = std::ceil(highest / tick);
  const auto x = [](double nines) { return left + ((right - left) * nines / 3); };
  const auto y = [&](double time) { return bottom - ((bottom - top) * time / (tick * ticks)); };

  std::string shapes;
  for (int i = 0; i <= ticks; ++i)
    shapes += rule(left, y(i * tick), right, y(i * tick)) +
              label(left - 5, y(i * tick) + 4, "end", rounded(i * tick));
  for (const double percent : {50.0, 90.0, 99.0, 99.9}) {
    const double at = x(-std::log10(1 - (percent / 100)));
    shapes += rule(at, top, at, bottom) + label(at, bottom + 14, "middle", fmt::format("p{:g}", percent));
  }
  for (const auto& [variant, curve] : curves) {
    // Later ones are dashed, so that one which lies on another leaves it visible.
    shapes += fmt::format(R"(<polyline stroke="{}" stroke-dasharray="{} {}" points=")", colour_of(variant),
                          std::max(2.0, 14.0 / static_cast<double>(variant + 1)),
                          std::min<std::size_t>(variant * 2, 5));
    for (std::size_t point = 0; point < curve_points; ++point)
      shapes += fmt::format("{:.1f},{:.1f} ", x(static_cast<double>(point) / 10), y((*curve)[point].mean()));
    shapes += fmt::format(R"("><title>{}</title></polyline>)", escaped(results.variants[variant].name));
  }
  const std::string caption = fmt::format("{}, {}", label_of(group), stage);
  return fmt::format("<figure><figcaption>{}</figcaption>{}</figure>", escaped(caption),
                     picture(266, 160, caption, shapes));
}

std::string curves_section(const Results& results) {
  std::string html =
      "<h2>Latency</h2>\n<p>Milliseconds from arrival, by percentile, as the mean over the seeds.</p>\n<p>";
  // Lanes differ from one variant to the next, but streams do not.
  std::set<Group> groups;
  for (std::size_t variant = 0; variant < results.variants.size(); ++variant) {
    html += key(colour_of(variant), results.variants[variant].name);
    for (const Group& group : busiest_groups(results.variants[variant])) {
      if (group.kind != Group::Kind::lane && groups.size() < most_curves) groups.insert(group);
    }
  }
  if (groups.size() == 2) groups.erase({Group::Kind::all, ""});
  html += "</p>\n<div class=\"curves\">\n";
  for (const Group& group : groups) {
    html += draw_curves(results, group, &Figures::dispatch_curve, "dispatched");
    html += draw_curves(results, group, &Figures::confirm_curve, "confirmed");
  }
  return html + "</div>\n";
}

/// Draws one variant's timeline, a band at a time.
class Bands {
 public:
  explicit Bands(Span window) : window_(window) {}

  void add_runner(const std::vector<Timeline::Busy>& busy) {
    for (const Timeline::Busy& span : busy)
      bar(span, 0, 10, span.in_private ? private_colour : urgent_colour,
          span.in_private ? "transition" : "urgent");
    close("runner", 10);
  }

  /// Each piece of work takes the first row that is free, or else the one that has been taken longest.
  void add_lane(const Group& group, const std::map<std::size_t, std::vector<Timeline::Stage>>& work) {
    constexpr std::size_t most_rows = 16;
    constexpr double row_height = 4;
    std::vector<Duration> free_from;
    for (const auto& [number, stages] : work) {
      const Duration from = std::ranges::min(stages, {}, &Span::from).from;
      auto row = std::ranges::find_if(free_from, [&](Duration free) { return free < from; });
      if (row == free_from.end())
        row = free_from.size() < most_rows ? free_from.emplace(row) : std::ranges::min_element(free_from);
      *row = std::ranges::max(stages, {}, &Span::to).to;
      for (const Timeline::Stage& stage : stages) {
        bar(stage, row_height * static_cast<double>(row - free_from.begin()), row_height - 1,
            stage.wait ? palette.at(static_cast<std::size_t>(*stage.wait)) : in_flight_colour,
            stage.wait ? to_string(*stage.wait) : "in flight");
      }
    }
    close(label_of(group), row_height * static_cast<double>(free_from.size()));
  }

  [[nodiscard]] std::string finish(std::string_view name) const {
    const double length = std::chrono::duration<double, std::milli>(window_.to - window_.from).count();
    const double tick = tick_of(length, 10);
    std::string axis;
    for (int i = 0; i * tick <= length; ++i) {
      const double at = left + ((right - left) * i * tick / length);
      axis += rule(at, 0, at, y_) + label(at, y_ + 13, "middle", fmt::format("{:.9g} ms", i * tick));
    }
    return picture(right + 30, y_ + 18, name, axis + shapes_);
  }

 private:
  static constexpr double left = 130, right = 1070;

  [[nodiscard]] double x(Duration time) const {
    return left + ((right - left) *
                   (std::chrono::duration<double>(time - window_.from) / (window_.to - window_.from)));
  }

  void bar(Span span, double down, double height, std::string_view colour, std::string_view what) {
    shapes_ += fmt::format(
        R"(<rect x="{:.1f}" y="{}" width="{:.1f}" height="{}" fill="{}"><title>{}: {}</title></rect>)",
        x(span.from), y_ + 3 + down, std::max(x(span.to) - x(span.from), 0.8), height, colour, what,
        show(span.to - span.from));
  }

  void close(const std::string& name, double height) {
    shapes_ += label(0, y_ + 12, "start", name);
    y_ += std::max(height, 10.0) + 6;
    shapes_ += rule(0, y_, right, y_);
  }

  Span window_;
  double y_ = 0;
  std::string shapes_;
};

std::string timelines_section(const Results& results) {
  std::set<Wait> causes;
  std::string drawings;
  for (const VariantResult& variant : results.variants) {
    Bands bands(variant.drawing.window);
    bands.add_runner(variant.drawing.busy);
    for (const Group& group : busiest_groups(variant)) {
      const auto found = variant.drawing.stages.find(group);
      if (found == variant.drawing.stages.end()) continue;
      bands.add_lane(group, found->second);
      for (const auto& [number, stages] : found->second) {
        for (const Timeline::Stage& stage : stages) causes.insert(stage.wait.value_or(Wait::turn));
      }
    }
    drawings += fmt::format("<h3>{}</h3>\n<div class=\"wide\">{}</div>\n", escaped(variant.name),
                            bands.finish("timeline of " + variant.name));
  }
  std::string keys = key(urgent_colour, "urgent run") + key(private_colour, "transition's run");
  for (const Wait cause : causes)
    keys += key(palette.at(static_cast<std::size_t>(cause)), fmt::format("parked: {}", to_string(cause)));
  return fmt::format(
      "<h2>Timeline</h2>\n<p>The first runtime under the first seed, from the end of the warm-up. Each bar "
      "in a "
      "lane is one event.</p>\n<p>{}{}</p>\n{}",
      keys, key(in_flight_colour, "dispatched, and not yet confirmed"), drawings);
}

std::string table_section(const Table& table) {
  std::string html = fmt::format("<h2>{}</h2>\n<div class=\"wide\"><table>\n<tr>", escaped(table.caption));
  for (const std::string& head : table.heads) html += fmt::format("<th>{}</th>", escaped(head));
  for (const auto& row : table.rows) {
    html += row[0].empty() ? "</tr>\n<tr>" : "</tr>\n<tr class=\"first\">";
    for (const std::string& cell : row) html += fmt::format("<td>{}</td>", escaped(cell));
  }
  return html + "</tr>\n</table></div>\n";
}

}  // namespace

std::string to_html(const Results& results) {
  std::string html = fmt::format(
      "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n"
      "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
      "<title>{0}</title>\n<style>{1}</style>\n<h1>{0}</h1>\n<p>{2}</p>\n",
      escaped(results.title), style, escaped(legend_of(results)));
  for (const std::string& warning : results.warnings)
    html += fmt::format("<p class=\"warning\">{}</p>\n", escaped(warning));
  html += timelines_section(results) + curves_section(results);
  for (const Table& table : tables_of(results)) html += table_section(table);
  return html + "</html>\n";
}

}  // namespace weft::cli
