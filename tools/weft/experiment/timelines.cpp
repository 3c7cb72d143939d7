#include "experiment/timelines.hpp"

#include "experiment/markup.hpp"
#include "experiment/tables.hpp"
#include "scenario/wording.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace weft::cli {
namespace {

/// In the order of `Wait`. These are Okabe and Ito's colours, which most people can tell apart.
constexpr std::array<std::string_view, wait_causes> palette{"#e69f00", "#d55e00", "#009e73", "#56b4e9",
                                                            "#f0e442", "#0072b2", "#cc79a7", "#000000"};
constexpr std::string_view in_flight_colour = "#b9c2cf";
constexpr std::string_view urgent_colour = "#39424e";
constexpr std::string_view private_colour = "#9ad1bd";
/// Later timelines are folded away until the reader opens them.
constexpr std::size_t most_timelines_open = 5;

/// Draws one variant's timeline, a band at a time.
class Bands {
 public:
  explicit Bands(Span window) : window_(window) {}

  void add_runner(const std::vector<TrialTimeline::Busy>& busy) {
    for (const TrialTimeline::Busy& span : busy)
      bar(span, 0, 10, span.in_private ? private_colour : urgent_colour,
          span.in_private ? "transition" : "urgent");
    close("runner", 10);
  }

  /// Each piece of work takes the first row that is free, or else the one that has been taken longest.
  void add_lane(const Group& group, const std::map<std::size_t, std::vector<TrialTimeline::Stage>>& work) {
    constexpr std::size_t most_rows = 16;
    constexpr double row_height = 4;
    std::vector<Duration> free_from;
    for (const auto& [number, stages] : work) {
      const Duration from = std::ranges::min(stages, {}, &Span::from).from;
      auto row = std::ranges::find_if(free_from, [&](Duration free) { return free < from; });
      if (row == free_from.end())
        row = free_from.size() < most_rows ? free_from.emplace(row) : std::ranges::min_element(free_from);
      *row = std::ranges::max(stages, {}, &Span::to).to;
      for (const TrialTimeline::Stage& stage : stages) {
        bar(stage, row_height * static_cast<double>(row - free_from.begin()), row_height - 1,
            stage.wait ? palette.at(static_cast<std::size_t>(*stage.wait)) : in_flight_colour,
            stage.wait ? to_string(*stage.wait) : "in flight");
      }
    }
    close(label_of(group), row_height * static_cast<double>(free_from.size()));
  }

  [[nodiscard]] std::string finish(std::string_view name) const {
    const double length = Milliseconds(window_.to - window_.from).count();
    const double tick = markup::tick_of(length, 10);
    std::string axis;
    for (int i = 0; i * tick <= length; ++i) {
      const double at = left + ((right - left) * i * tick / length);
      axis += markup::rule(at, 0, at, y_) +
              markup::label(at, y_ + 13, "middle", fmt::format("{:.9g} ms", i * tick));
    }
    return markup::picture(right + 30, y_ + 18, name, axis + shapes_);
  }

 private:
  static constexpr double left = 130, right = 1070;

  [[nodiscard]] double x(Duration time) const {
    return left + ((right - left) * (Seconds(time - window_.from) / (window_.to - window_.from)));
  }

  void bar(Span span, double down, double height, std::string_view colour, std::string_view what) {
    shapes_ += fmt::format(
        R"(<rect x="{:.1f}" y="{}" width="{:.1f}" height="{}" fill="{}"><title>{}: {}</title></rect>)",
        x(span.from), y_ + 3 + down, std::max(x(span.to) - x(span.from), 0.8), height, colour, what,
        show(span.to - span.from));
  }

  void close(const std::string& name, double height) {
    shapes_ += markup::label(0, y_ + 12, "start", name);
    y_ += std::max(height, 10.0) + 6;
    shapes_ += markup::rule(0, y_, right, y_);
  }

  Span window_;
  double y_ = 0;
  std::string shapes_;
};

}  // namespace

std::string timelines_of(const std::vector<NamedCase>& cases) {
  std::set<Wait> causes;
  std::string drawings;
  for (std::size_t i = 0; i < cases.size(); ++i) {
    const Drawing& drawing = cases[i].result.drawing;
    Bands bands(drawing.window);
    bands.add_runner(drawing.busy);
    for (const Group& group : busiest_groups(cases[i].result)) {
      const auto found = drawing.stages.find(group);
      if (found == drawing.stages.end()) continue;
      bands.add_lane(group, found->second);
      for (const auto& [number, stages] : found->second) {
        for (const TrialTimeline::Stage& stage : stages) causes.insert(stage.wait.value_or(Wait::turn));
      }
    }
    drawings += markup::folded(cases[i].name, i < most_timelines_open,
                               markup::box("wide", bands.finish("timeline of " + cases[i].name)));
  }
  std::string keys =
      markup::key(urgent_colour, "urgent run") + markup::key(private_colour, "transition's run");
  for (const Wait cause : causes)
    keys +=
        markup::key(palette.at(static_cast<std::size_t>(cause)), fmt::format("parked: {}", to_string(cause)));
  keys += markup::key(in_flight_colour, "dispatched, and not yet confirmed");
  return markup::element("p",
                         "The first runtime under the first seed, from the end of the warm-up. Each bar in a "
                         "lane is one event.") +
         markup::box("keys", keys) + drawings;
}

}  // namespace weft::cli
