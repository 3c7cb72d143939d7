#include "experiment/figures.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace weft::cli {
namespace {

constexpr std::size_t max_groups = 10'000;

double milliseconds(Duration duration) { return std::chrono::duration<double, std::milli>(duration).count(); }

/// The least value that is no smaller than that share of them all.
double quantile(const std::vector<double>& sorted, double share) {
  // The allowance keeps 0.99 of 100 from being rounded up to 100.
  const double rank = std::ceil((share * static_cast<double>(sorted.size())) - 1e-9);
  return sorted[static_cast<std::size_t>(std::max(rank, 1.0)) - 1];
}

void add_times(const std::string& name, std::vector<double> times, Figures& figures,
               std::array<Spread, curve_points>& curve) {
  if (times.empty()) return;
  std::ranges::sort(times);
  figures.named[name + "_p50_ms"].values.push_back(quantile(times, 0.5));
  figures.named[name + "_p99_ms"].values.push_back(quantile(times, 0.99));
  figures.named[name + "_worst_ms"].values.push_back(times.back());
  for (std::size_t point = 0; point < curve_points; ++point)
    curve[point].values.push_back(quantile(times, 1 - std::pow(10, static_cast<double>(point) / -10)));
  figures.named[name + "_mean_ms"].values.push_back(Spread{std::move(times)}.mean());
}

/// One group's work under one seed.
struct Tally {
  std::vector<double> dispatch, confirm;
  std::array<double, 4> fates{};
  std::array<double, wait_causes> parked{};
  double confirmed_in_time = 0;
  double conflicts = 0;
  double wasted = 0;

  void add(const Work& work, Span measured) {
    const bool confirmed = work.fate == Work::Fate::confirmed;
    if (confirmed && measured.from <= work.ended && work.ended < measured.to) ++confirmed_in_time;
    if (work.arrived < measured.from || work.arrived >= measured.to) return;
    ++fates.at(static_cast<std::size_t>(work.fate));
    if (work.dispatched) dispatch.push_back(milliseconds(*work.dispatched - work.arrived));
    if (confirmed) confirm.push_back(milliseconds(work.ended - work.arrived));
    for (std::size_t cause = 0; cause < wait_causes; ++cause)
      parked[cause] += milliseconds(work.parked[cause]);
    conflicts += work.conflicts;
    const bool last_run_stands = work.runs != 0 && work.fate <= Work::Fate::confirmed;
    wasted += work.runs + work.private_waste - (last_run_stands ? 1 : 0);
  }

  void give(Figures& figures, Span measured) && {
    const auto put = [&](const std::string& name, double value) {
      figures.named[name].values.push_back(value);
    };
    const double arrived = std::reduce(fates.begin(), fates.end());
    put("arrived", arrived);
    put("unfinished", fates[0]);
    put("confirmed", fates[1]);
    put("failed", fates[2]);
    put("cancelled", fates[3]);
    put("throughput_per_s",
        confirmed_in_time / std::chrono::duration<double>(measured.to - measured.from).count());
    put("conflicts", conflicts);
    put("wasted_runs", wasted);
    add_times("dispatch", std::move(dispatch), figures, figures.dispatch_curve);
    add_times("confirm", std::move(confirm), figures, figures.confirm_curve);
    for (std::size_t cause = 0; cause < wait_causes && arrived > 0; ++cause)
      put(parked_figure(static_cast<Wait>(cause)), parked[cause] / arrived);
  }
};

Group queue_of(const Work& work) {
  return work.lane ? Group{Group::Kind::lane, *work.lane} : Group{Group::Kind::edit, work.source};
}

Drawing draw(const Meter& meter) {
  Drawing drawing{.window = meter.timeline().window, .busy = meter.timeline().busy};
  for (const Timeline::Stage& stage : meter.timeline().stages)
    drawing.stages[queue_of(meter.work()[stage.work])][stage.work].push_back(stage);
  return drawing;
}

}  // namespace

double Spread::mean() const {
  // From the first value, so that equal values give just that.
  double sum = 0;
  for (const double value : values) sum += value - values.front();
  return values.front() + (sum / static_cast<double>(values.size()));
}

double Spread::deviation() const {
  if (values.size() < 2) return 0;
  const double middle = mean();
  double squares = 0;
  for (const double value : values) squares += (value - middle) * (value - middle);
  return std::sqrt(squares / static_cast<double>(values.size() - 1));
}

double Spread::least() const { return std::ranges::min(values); }
double Spread::most() const { return std::ranges::max(values); }

std::string_view to_string(Group::Kind kind) {
  static constexpr std::array<std::string_view, 4> names{"lane", "stream", "edit", "all"};
  return names.at(static_cast<std::size_t>(kind));
}

std::string label_of(const Group& group) {
  if (group.kind == Group::Kind::all) return "all";
  const bool global = group.kind == Group::Kind::lane && group.name.empty();
  return fmt::format("{} {}", to_string(group.kind), global ? "(global)" : group.name);
}

std::string parked_figure(Wait cause) { return fmt::format("parked_{}_ms", to_string(cause)); }

void VariantResult::add(const Trial& trial) {
  const Group all{Group::Kind::all, ""};
  std::map<Group, Tally> tallies{{all, {}}};
  for (const auto& [group, figures] : groups) tallies[group];
  double runs = 0;
  double busy = 0;
  for (const Meter& meter : trial.meters) {
    runs += static_cast<double>(meter.runs());
    busy += milliseconds(meter.busy()) / milliseconds(trial.measured.to - trial.measured.from);
    for (const Work& work : meter.work()) {
      tallies[all].add(work, trial.measured);
      tallies[queue_of(work)].add(work, trial.measured);
      if (work.lane) tallies[{Group::Kind::stream, work.source}].add(work, trial.measured);
      if (tallies.size() > max_groups)
        throw Runaway(fmt::format("it has more than {} lanes and streams", max_groups));
    }
  }
  for (auto& [group, tally] : tallies) {
    const auto [entry, added] = groups.try_emplace(group);
    for (std::uint64_t earlier = 0; added && earlier < seeds; ++earlier)
      Tally().give(entry->second, trial.measured);
    std::move(tally).give(entry->second, trial.measured);
  }
  groups[all].named["runs"].values.push_back(runs);
  groups[all].named["busy_percent"].values.push_back(100 * busy / static_cast<double>(trial.meters.size()));
  if (seeds++ == 0) drawing = draw(trial.meters.front());
}

}  // namespace weft::cli
