#include "experiment/report.hpp"

#include "experiment/answer.hpp"
#include "experiment/charts.hpp"
#include "experiment/markup.hpp"
#include "experiment/tables.hpp"
#include "experiment/timelines.hpp"
#include "scenario/wording.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace weft::cli {
namespace {

constexpr std::string_view style = R"(
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2430; background: #fff; max-width: 1100px;
  margin: 1.5em auto; padding: 0 1em; overflow-wrap: anywhere }
h1 { font-size: 1.5em; margin: 0 0 .2em } h2 { font-size: 1.15em; margin: 1.5em 0 .3em }
figcaption, summary { font-size: .9em; font-weight: 600; margin: .6em 0 0 } summary { cursor: pointer }
p, .keys { color: #4a5565; margin: .3em 0 } .answer { color: inherit; font-size: 1.1em }
.note { font-size: .87em } .warning { color: #8a3b00; background: #fff3e4; padding: .4em .8em }
.failure { color: #9b1c1c; background: #fdeaea; padding: .4em .8em }
.pair, .small { display: grid; gap: 0 1em; align-items: end }
.pair { grid-template-columns: repeat(auto-fill, minmax(min(440px, 100%), 1fr)) }
.small { grid-template-columns: repeat(auto-fill, minmax(250px, 1fr)) } .small figcaption { font-size: .8em }
figure { margin: 0 } svg { width: 100%; display: block; overflow: visible }
svg text { font-size: 11px; fill: #4a5565 } .series text { fill: currentColor }
.grid { stroke: #e2e6ec } polyline { fill: none; stroke: currentColor; stroke-width: 1.8 }
.leader { stroke-width: .6; opacity: .5 } .other { stroke: #d3d9e2; stroke-width: 1 }
polygon { fill: currentColor; opacity: .14; pointer-events: none }
circle { fill: currentColor; stroke: currentColor; stroke-width: 1.4 } circle.growing { fill: #fff }
.key { margin-right: 1.2em; display: inline-block }
.key i { display: inline-block; width: .8em; height: .8em; margin-right: .35em }
.key svg { display: inline-block; width: 24px; margin-right: .35em }
.wide { overflow-x: auto } .wide svg { min-width: 800px; overflow: hidden }
table { border-collapse: collapse; font-size: .87em; font-variant-numeric: tabular-nums; min-width: 55% }
th, td { padding: .15em .6em; text-align: right; white-space: nowrap } .name { text-align: left }
.first td { border-top: 1px solid #c9d0da } td:first-child { font-weight: 600 }
)";

constexpr std::size_t most_groups_drawn = 12;
/// Longer tables and lists are folded away until the reader opens them.
constexpr std::size_t most_rows_open = 40;
constexpr std::size_t most_warnings_open = 5;

std::string table_html(const Table& table) {
  const auto cells = [&](const std::vector<std::string>& row, std::string_view tag) {
    std::string html;
    for (std::size_t i = 0; i < row.size(); ++i)
      html += markup::element(tag, row[i], i < table.names ? "name" : "");
    return html + "</tr>\n";
  };
  std::string html = "<table>\n<tr>" + cells(table.heads, "th");
  for (const auto& row : table.rows)
    html += (row[0].empty() ? "<tr>" : "<tr class=\"first\">") + cells(row, "td");
  return markup::folded(table.caption, table.rows.size() <= most_rows_open,
                        markup::box("wide", html + "</table>"));
}

std::string warnings_html(const Results& results) {
  if (results.warnings.empty()) return "";
  std::string html;
  for (const std::string& warning : results.warnings) html += markup::element("p", warning, "warning");
  return markup::folded(counted(results.warnings.size(), "warning"),
                        results.warnings.size() <= most_warnings_open, html);
}

std::string section(std::string_view heading, const std::string& html) {
  return html.empty() ? "" : fmt::format("<section>{}{}</section>\n", markup::element("h2", heading), html);
}

/// The streams and flows of edits that get charts of their own. Lanes do not, as they differ between
/// variants.
std::set<Group> groups_to_draw(const std::vector<NamedCase>& cases) {
  std::set<Group> groups;
  for (const NamedCase& one : cases) {
    for (const Group& group : busiest_groups(one.result)) {
      if (group.kind != Group::Kind::lane && groups.size() < most_groups_drawn) groups.insert(group);
    }
  }
  if (groups.size() == 2) groups.erase(all_work);
  return groups;
}

std::string legend(const std::vector<NamedCase>& cases) {
  std::string keys;
  for (const NamedCase& one : cases) keys += line_key(one.series, one.name);
  return markup::box("keys", keys);
}

/// Adds a line for each case's curve, whose points lie `step` apart from `first` on.
LineChart with_curves(LineChart chart, const std::vector<NamedCase>& cases, const Group& group,
                      Curve Figures::* which, double first, double step) {
  chart.marked = false;
  for (const NamedCase& one : cases) {
    const auto found = one.result.groups.find(group);
    if (found == one.result.groups.end()) continue;
    Line& line = chart.lines.emplace_back(Line{.name = one.name, .series = one.series});
    for (const Spread& spread : found->second.*which)
      line.marks.push_back({first + (step * static_cast<double>(line.marks.size())), spread});
  }
  return chart;
}

std::string percentile_charts(const std::vector<NamedCase>& cases) {
  const Scale nines =
      Scale::through({{0, ""}, {std::log10(2), "p50"}, {1, "p90"}, {2, "p99"}, {3, "p99.9"}}, false);
  std::string charts;
  for (const Group& group : groups_to_draw(cases)) {
    for (const auto& [stage, curve] :
         {std::pair{"dispatch", &Figures::dispatch_curve}, std::pair{"confirm", &Figures::confirm_curve}}) {
      const LineChart chart{
          .caption = fmt::format("{}: ms to {}", label_of(group), stage), .x = nines, .x_name = ""};
      charts += draw_small(with_curves(chart, cases, group, curve, 0, 0.1));
    }
  }
  return legend(cases) + markup::box("small", charts);
}

std::string backlog_chart(const std::vector<NamedCase>& cases, Duration duration) {
  const double length = Milliseconds(duration).count();
  const double slice = length / backlog_slices;
  const LineChart chart{.caption = "Work that has arrived and not ended, at its most",
                        .x = Scale::from_zero(length),
                        .x_name = "ms after the warm-up"};
  return markup::box(
      "pair", draw_named(with_curves(chart, cases, all_work, &Figures::backlog_curve, slice / 2, slice)));
}

std::string sweep_sections(const Results& results, const std::vector<NamedCase>& detailed) {
  const std::set<Group> groups = groups_to_draw(detailed);
  std::string by_group;
  for (const Group& group : groups) {
    if (groups.size() == 1 || group == all_work) continue;
    by_group += draw_small(sweep_chart(results, group, "confirm_p99_ms", label_of(group) + ": p99 ms"));
  }
  // A few lines can be told apart in the first charts, and many cannot.
  constexpr std::size_t most_lines_legible = 6;
  std::string by_series;
  const LineChart throughput = sweep_chart(results, all_work, "throughput_per_s", "per s");
  const LineChart latency = sweep_chart(results, all_work, "confirm_p99_ms", "p99 ms");
  for (const Line& line : throughput.lines) {
    if (throughput.lines.size() > most_lines_legible)
      by_series += draw_small(throughput, line.series) + draw_small(latency, line.series);
  }
  return section("Each variant, with the others in grey",
                 by_series.empty() ? "" : markup::box("small", by_series)) +
         section("Each stream and flow",
                 by_group.empty() ? "" : legend(detailed) + markup::box("small", by_group)) +
         section("The sweep in figures", table_html(sweep_table(results)));
}

std::string detail_sections(const Results& results, const std::vector<NamedCase>& detailed) {
  const std::string where = results.axis ? " at " + show_point(results.detail) : "";
  std::string tables;
  for (const Table& table : detail_tables(results)) tables += table_html(table);
  return section("Timelines" + where, timelines_of(detailed)) +
         section("Latency by percentile" + where, percentile_charts(detailed)) +
         section("Backlog" + where, backlog_chart(detailed, results.duration)) +
         section("Each lane and stream" + where, tables);
}

}  // namespace

std::string to_html(const Results& results) {
  std::vector<NamedCase> detailed = detailed_cases(results);
  while (detailed.size() > most_series_drawn) detailed.pop_back();
  std::string html = fmt::format(
      "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n"
      "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n{}<style>{}{}</style>\n{}",
      markup::element("title", results.title), style,
      highlighting(std::min(results.series.size(), most_series_drawn)), markup::element("h1", results.title));
  for (const FailedClaim& failure : results.failures)
    html += markup::element("p", fmt::format("Line {}: {}", failure.line, failure.cause), "failure");
  html += fmt::format("<section>{}</section>\n", answer_of(results));
  if (results.axis && results.axis->numeric()) html += table_html(saturation_table(results));
  html += warnings_html(results);
  if (results.axis) html += sweep_sections(results, detailed);
  return html + detail_sections(results, detailed) + "</html>\n";
}

}  // namespace weft::cli
