#include "experiment/results.hpp"

#include <fmt/core.h>

#include <cmath>

namespace weft::cli {

CaseResult::CaseResult(const Case& subject, const Trial& trial)
    : variant(subject.variant),
      point(subject.point),
      settings(subject.settings.written),
      groups(figures_of(trial)),
      notes(trial.notes),
      drawing(drawing_of(trial.meters.front())) {}

void CaseResult::add(const CaseResult& next) {
  for (const auto& [group, figures] : next.groups) {
    const auto [entry, added] = groups.try_emplace(group);
    for (std::uint64_t earlier = 0; added && earlier < seeds; ++earlier) entry->second.add(idle_figures());
  }
  if (groups.size() > max_groups)
    throw Runaway(fmt::format("it has more than {} lanes and streams", max_groups));
  for (auto& [group, figures] : groups) {
    const auto found = next.groups.find(group);
    figures.add(found == next.groups.end() ? idle_figures() : found->second);
  }
  notes.add(next.notes);
  ++seeds;
}

const Group* CaseResult::growing() const {
  const Group* fastest = nullptr;
  double most = 0;
  for (const auto& [group, figures] : groups) {
    const double growth = figures.named.at("backlog_growth").mean();
    // `all` comes last, and says the least about where the trouble is.
    if (!figures.growing() || growth <= most || (group == all_work && fastest != nullptr)) continue;
    fastest = &group;
    most = growth;
  }
  return fastest;
}

void Saturation::add(double value, const CaseResult& result) {
  if (gives_out && value > *gives_out) return;
  if (result.growing() != nullptr) {
    gives_out = value;
  } else {
    keeps_up = value;
    throughput = result.all().named.at("throughput_per_s").mean();
  }
}

std::string describe(const Saturation& saturation, const std::string& setting) {
  if (!saturation.keeps_up)
    return fmt::format("gives out even at {} {}", setting, show_setting(*saturation.gives_out));
  const std::string held = fmt::format("{} {} ({} a second)", setting, show_setting(*saturation.keeps_up),
                                       rounded(saturation.throughput));
  if (!saturation.gives_out) return "still keeps up at " + held;
  return fmt::format("keeps up to {}, and gives out by {}", held, show_setting(*saturation.gives_out));
}

std::vector<NamedCase> detailed_cases(const Results& results) {
  std::vector<NamedCase> cases;
  for (std::size_t series = 0; series < results.series.size(); ++series) {
    for (const CaseResult& result : results.series[series].cases) {
      if (lies_at(result.point, results.detail))
        cases.push_back({results.series[series].name, result, series});
    }
  }
  return cases;
}

/// Times are in milliseconds, so this goes no finer than a microsecond.
int decimals_of(double value) {
  const double size = std::abs(value);
  return (size < 99.95 ? 1 : 0) + (size < 9.995 ? 1 : 0) + (size < 0.9995 ? 1 : 0);
}

std::string rounded(double value) {
  const double scale = std::pow(10, decimals_of(value));
  return fmt::format("{:.15g}", std::round(value * scale) / scale);
}

}  // namespace weft::cli
