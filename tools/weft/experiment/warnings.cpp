#include "experiment/warnings.hpp"

#include "experiment/costs.hpp"
#include "scenario/wording.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace weft::cli {
namespace {

std::optional<std::string> growth_warning(const SeriesResult& series, const std::optional<Axis>& axis) {
  const Group* first = nullptr;
  std::vector<std::string> values;
  for (const CaseResult& result : series.cases) {
    const Group* growing = result.growing();
    if (growing == nullptr) continue;
    if (first == nullptr) first = growing;
    if (axis) values.push_back(show_setting(result.point[axis->setting]));
  }
  if (first == nullptr) return std::nullopt;
  return fmt::format("the queue of {} is still growing{}, so a longer run would give longer times",
                     label_of(*first), axis ? fmt::format(" at {} {}", axis->setting, join(values)) : "");
}

/// A setting that names nothing has no effect, and is probably misspelt.
std::set<std::string> idle_settings(const Series& series, const TrialNotes& notes) {
  const std::vector<std::string> spaces(notes.spaces.begin(), notes.spaces.end());
  const std::vector<std::string> nodes(notes.nodes.begin(), notes.nodes.end());
  std::set<std::string> found;
  const auto nothing_ran = [&](const std::string& name, const char* setting) {
    found.insert(fmt::format("nothing ran under the name {}, which has {}{}", quote(name), setting,
                             suggestion(name, nodes)));
  };
  const auto check_space = [&](const std::string& space, const char* setting) {
    if (space == "*" || notes.spaces.contains(space)) return;
    found.insert(fmt::format("nothing was committed to {}, which has {}{}", quote(space), setting,
                             suggestion(space, spaces)));
  };
  for (const Case& one : series.cases) {
    for (const auto& [space, latency] : one.settings.latency) check_space(space, "a latency");
    for (const auto& cost : one.settings.costs) {
      if (std::ranges::none_of(nodes,
                               [&](const std::string& node) { return cost_applies(cost.first, node); }))
        nothing_ran(cost.first, "a cost");
    }
    for (const Fault& fault : one.settings.faults) {
      if (fault.space) check_space(*fault.space, "an outage");
      if (fault.kind == Fault::Kind::reject && !notes.nodes.contains(fault.name))
        nothing_ran(fault.name, "a fault");
    }
  }
  return found;
}

/// A load above 1 plays a trace faster. The queues drain once it has run out, which hides their growth.
std::optional<std::string> short_trace_warning(const Flow& flow, const Series& series, Duration length) {
  const auto* recorded = std::get_if<RecordedCalls>(&flow.calls);
  if (recorded == nullptr || recorded->period) return std::nullopt;
  for (const Case& one : series.cases) {
    const Milliseconds end(recorded->trace.rows.back().time / one.settings.load);
    if (one.settings.load <= 1 || end >= 0.9 * length) continue;
    return fmt::format("at load {}, {} runs out after {} of {}; give it a 'period' to have it begin again",
                       show_setting(one.settings.load), quote(recorded->file), rounded(end.count()),
                       show(length));
  }
  return std::nullopt;
}

}  // namespace

std::vector<std::string> warnings_about(const Experiment& experiment, const Results& results) {
  std::vector<std::string> warnings;
  for (std::size_t place = 0; place < results.series.size(); ++place) {
    const Series& series = experiment.grid.series[place];
    const auto warn = [&](const std::optional<std::string>& text) {
      if (text) warnings.push_back(fmt::format("{}: {}", quote(series.name), *text));
    };
    TrialNotes notes;
    for (const CaseResult& result : results.series[place].cases) notes.add(result.notes);
    if (notes.errors != 0)
      warn(fmt::format("{}, of which the first was: {}", counted(notes.errors, "error"), notes.first_error));
    if (notes.unfinished != 0)
      warn(fmt::format("{} of its events and edits never ended, and the times leave those out",
                       notes.unfinished));
    warn(growth_warning(results.series[place], results.axis));
    for (const std::string& text : idle_settings(series, notes)) warn(text);
    for (const Flow& flow : experiment.flows) warn(short_trace_warning(flow, series, experiment.length()));
  }
  return warnings;
}

}  // namespace weft::cli
