#include "experiment/answer.hpp"

#include "experiment/markup.hpp"
#include "experiment/tables.hpp"
#include "scenario/wording.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace weft::cli {
namespace {

/// Values that are no numbers are spaced evenly. Numbers get a logarithmic scale if it spaces them more
/// evenly than a linear one, as for 1, 2, 4, 8.
Scale axis_scale(const Axis& axis) {
  std::vector<Scale::Tick> ticks;
  ticks.reserve(axis.values.size());
  for (const Json& value : axis.values)
    ticks.push_back(
        {axis.numeric() ? value.get<double>() : static_cast<double>(ticks.size()), show_setting(value)});
  const auto narrowest_gap = [&](bool logarithmic) {
    const Scale scale = Scale::through(ticks, logarithmic);
    double gap = 1;
    for (std::size_t i = 1; i < ticks.size(); ++i)
      gap = std::min(gap, scale.share(ticks[i].value) - scale.share(ticks[i - 1].value));
    return gap;
  };
  return Scale::through(ticks, ticks[0].value > 0 && narrowest_gap(true) > narrowest_gap(false));
}

void add_mark(const CaseResult& result, const Group& group, const std::string& figure, double x, Line& line) {
  const auto found = result.groups.find(group);
  const Spread* spread = found == result.groups.end() ? nullptr : found->second.find(figure);
  if (spread != nullptr) line.marks.push_back({x, *spread, result.growing() != nullptr});
}

/// Such as "'key' keeps up to load 8 (800 a second), and gives out by 8.5; 2 others do the same."
std::string saturation_sentence(const Results& results, const SeriesResult& series) {
  const auto others = std::ranges::count_if(results.series, [&](const SeriesResult& other) {
    return &other != &series && other.saturation->keeps_up == series.saturation->keeps_up;
  });
  const std::string tie =
      others == 0 ? "" : fmt::format(", level with {}", counted(static_cast<std::uint64_t>(others), "other"));
  return fmt::format("{} {}{}. ", quote(series.name), describe(*series.saturation, results.axis->setting),
                     tie);
}

std::string saturation_sentences(const Results& results) {
  const auto reach = [](const SeriesResult& series) { return series.saturation->keeps_up; };
  const SeriesResult& best = *std::ranges::max_element(results.series, {}, reach);
  const SeriesResult& worst = *std::ranges::min_element(results.series, {}, reach);
  if (reach(best) == reach(worst)) return saturation_sentence(results, best);
  return "Best: " + saturation_sentence(results, best) + "Worst: " + saturation_sentence(results, worst);
}

/// The least and the greatest p99 of one group over the variants, each with its variant's name.
struct Contrast {
  std::pair<double, std::string> least, most;

  /// The millisecond keeps a difference between two tiny times from seeming large.
  [[nodiscard]] double ratio() const { return (most.first + 1) / (least.first + 1); }
  [[nodiscard]] std::string words() const {
    if (rounded(least.first) == rounded(most.first)) return fmt::format("is {} ms", rounded(least.first));
    return fmt::format("goes from {} ms for {} to {} ms for {}", rounded(least.first), quote(least.second),
                       rounded(most.first), quote(most.second));
  }
};

/// At the point that is shown in detail. Lanes are left out, since each variant has its own.
std::map<Group, Contrast> contrasts_of(const Results& results) {
  std::map<Group, Contrast> contrasts;
  for (const NamedCase& one : detailed_cases(results)) {
    for (const Group& group : busiest_groups(one.result)) {
      const Spread* p99 = one.result.groups.at(group).find("confirm_p99_ms");
      if (p99 == nullptr || group.kind == Group::Kind::lane) continue;
      const std::pair time{p99->mean(), one.name};
      Contrast& contrast = contrasts.try_emplace(group, Contrast{time, time}).first->second;
      contrast = {std::min(contrast.least, time), std::max(contrast.most, time)};
    }
  }
  return contrasts;
}

/// The stream or flow on which the variants differ most, if the figure for all the work hides that.
std::optional<Group> telling_group(const std::map<Group, Contrast>& contrasts) {
  constexpr double clearly_more = 1.5;
  if (contrasts.empty()) return std::nullopt;
  const auto widest =
      std::ranges::max_element(contrasts, {}, [](const auto& entry) { return entry.second.ratio(); });
  if (widest->second.ratio() < clearly_more * contrasts.at(all_work).ratio()) return std::nullopt;
  return widest->first;
}

std::string latency_sentence(const Results& results, const std::map<Group, Contrast>& contrasts) {
  const std::string start = results.axis ? fmt::format("At {}, the", show_point(results.detail)) : "The";
  if (contrasts.empty()) return start + " store confirmed nothing.";
  return fmt::format("{} p99 to confirmation {}.", start, contrasts.at(all_work).words());
}

/// Lines along the sweep, or without one a dot for each variant.
std::string answer_chart(const Results& results, const Group& group, const std::string& figure,
                         const std::string& caption) {
  if (results.axis) return draw_named(sweep_chart(results, group, figure, caption));
  std::vector<Line> lines;
  for (const NamedCase& one : detailed_cases(results))
    add_mark(one.result, group, figure, 0, lines.emplace_back(Line{.name = one.name, .series = one.series}));
  return draw_dots(caption, lines);
}

}  // namespace

LineChart sweep_chart(const Results& results, const Group& group, const std::string& figure,
                      std::string caption) {
  LineChart chart{
      .caption = std::move(caption), .x = axis_scale(*results.axis), .x_name = results.axis->setting};
  for (std::size_t place = 0; place < std::min(results.series.size(), most_series_drawn); ++place) {
    const SeriesResult& series = results.series[place];
    Line& line = chart.lines.emplace_back(Line{.name = series.name, .series = place});
    for (std::size_t i = 0; i < series.cases.size(); ++i)
      add_mark(series.cases[i], group, figure, chart.x.ticks()[i].value, line);
  }
  return chart;
}

std::string answer_of(const Results& results) {
  const std::map<Group, Contrast> contrasts = contrasts_of(results);
  std::string sentences = results.axis && results.axis->numeric() ? saturation_sentences(results) : "";
  sentences += latency_sentence(results, contrasts);
  std::string charts =
      answer_chart(results, all_work, "throughput_per_s", "Throughput: confirmations a second") +
      answer_chart(results, all_work, "confirm_p99_ms", "p99 from arrival to confirmation, in ms");
  if (const std::optional<Group> group = telling_group(contrasts)) {
    sentences += fmt::format(" That of {} {}.", label_of(*group), contrasts.at(*group).words());
    charts +=
        answer_chart(results, *group, "confirm_p99_ms", fmt::format("p99 of {}, in ms", label_of(*group)));
  }
  std::string note = fmt::format(
      "{} of virtual time, under {} from {}. A dot is the mean over the seeds, and its {} is their range. A "
      "hollow dot means that a queue was still growing, so that a longer run would give longer times. {}",
      show(results.duration), counted(results.seeds, "seed"), results.first_seed,
      results.axis ? "band" : "bar", verdict_of(results));
  if (results.series.size() > most_series_drawn)
    note += fmt::format(" Charts show the first {} variants, and tables show all.", most_series_drawn);
  return markup::element("p", sentences, "answer") + markup::box("pair", charts) +
         markup::element("p", note, "note");
}

}  // namespace weft::cli
