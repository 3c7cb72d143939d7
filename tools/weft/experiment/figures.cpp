#include "experiment/figures.hpp"

#include "experiment/relations.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <span>

namespace weft::cli {
namespace {

double milliseconds(Duration duration) { return Milliseconds(duration).count(); }

/// The least value that is no smaller than that share of them all.
double quantile(const std::vector<double>& sorted, double share) {
  // The allowance keeps 0.99 of 100 from being rounded up to 100.
  const double rank = std::ceil((share * static_cast<double>(sorted.size())) - 1e-9);
  return sorted[static_cast<std::size_t>(std::max(rank, 1.0)) - 1];
}

/// Leaves the times sorted.
void add_times(const std::string& name, std::vector<double>& times, Figures& figures) {
  if (times.empty()) return;
  std::ranges::sort(times);
  figures.named[name + "_p50_ms"] = {{quantile(times, 0.5)}};
  figures.named[name + "_p99_ms"] = {{quantile(times, 0.99)}};
  figures.named[name + "_worst_ms"] = {{times.back()}};
  figures.named[name + "_mean_ms"] = {{Spread{times}.mean()}};
}

Curve curve_of(const std::vector<double>& sorted) {
  Curve curve;
  for (std::size_t point = 0; point < curve_points && !sorted.empty(); ++point)
    curve.push_back({{quantile(sorted, 1 - std::pow(10, static_cast<double>(point) / -10))}});
  return curve;
}

/// How much work had arrived and not ended, at the least and at the most, in each slice of the measured time.
struct Backlog {
  std::array<double, backlog_slices> least{}, most{};

  /// A change is a time, and 1 for an arrival or -1 for an end.
  Backlog(std::vector<std::pair<Duration, int>> changes, Span measured) {
    std::ranges::sort(changes);
    auto next = changes.begin();
    double count = 0;
    const auto count_to = [&](Duration time) {
      for (; next != changes.end() && next->first <= time; ++next) count += next->second;
    };
    const Duration width = (measured.to - measured.from) / std::int64_t{backlog_slices};
    Duration from = measured.from;
    for (std::size_t slice = 0; slice < backlog_slices; ++slice, from += width) {
      count_to(from);
      least[slice] = most[slice] = count;
      while (next != changes.end() && next->first < from + width) {
        count_to(next->first);
        least[slice] = std::min(least[slice], count);
        most[slice] = std::max(most[slice], count);
      }
    }
  }

  /// A queue that keeps up gets short now and then, whatever bursts it has. So this compares how short it got
  /// in the last tenth of the time with how short it got in the fifth tenth.
  [[nodiscard]] double growth() const {
    constexpr std::size_t tenth = backlog_slices / 10;
    const auto shortest_in = [&](std::size_t nth) {
      return std::ranges::min(std::span(least).subspan((nth - 1) * tenth, tenth));
    };
    return shortest_in(10) - shortest_in(5);
  }
};

/// One group's work under one seed.
struct Tally {
  std::vector<double> dispatch, confirm, chain;
  std::vector<std::pair<Duration, int>> changes;
  std::array<double, 4> fates{};
  std::array<double, wait_causes> parked{};
  double confirmed_in_time = 0;
  double conflicts = 0;
  double wasted = 0;
  double out_of_order = 0;
  double out_of_order_same_key = 0;

  /// `overtaken` says whether another event of this group overtook it.
  void add(const Work& work, const Relations& relations, bool overtaken, Span measured) {
    const bool confirmed = work.fate == Work::Fate::confirmed;
    changes.emplace_back(work.arrived, 1);
    if (work.fate != Work::Fate::unfinished) changes.emplace_back(work.ended, -1);
    if (confirmed && measured.holds(work.ended)) ++confirmed_in_time;
    if (!measured.holds(work.arrived)) return;
    ++fates.at(static_cast<std::size_t>(work.fate));
    if (work.dispatched) dispatch.push_back(milliseconds(*work.dispatched - work.arrived));
    if (confirmed) confirm.push_back(milliseconds(work.ended - work.arrived));
    if (confirmed && !work.sender && relations.chain_ended)
      chain.push_back(milliseconds(*relations.chain_ended - work.arrived));
    for (std::size_t cause = 0; cause < wait_causes; ++cause)
      parked[cause] += milliseconds(work.parked[cause]);
    conflicts += work.conflicts;
    const bool last_run_stands = work.runs != 0 && work.fate <= Work::Fate::confirmed;
    wasted += work.runs + work.private_waste - (last_run_stands ? 1 : 0);
    if (overtaken) ++out_of_order;
    if (relations.overtaken_on_a_key) ++out_of_order_same_key;
  }

  Figures finish(Group::Kind kind, Span measured) && {
    Figures figures;
    const auto put = [&](const std::string& name, double value) { figures.named[name] = {{value}}; };
    const double arrived = std::reduce(fates.begin(), fates.end());
    put("arrived", arrived);
    put("unfinished", fates[0]);
    put("confirmed", fates[1]);
    put("failed", fates[2]);
    put("cancelled", fates[3]);
    put("throughput_per_s", confirmed_in_time / Seconds(measured.to - measured.from).count());
    put("conflicts", conflicts);
    put("wasted_runs", wasted);
    put("out_of_order", out_of_order);
    put("out_of_order_same_key", out_of_order_same_key);
    add_times("dispatch", dispatch, figures);
    add_times("confirm", confirm, figures);
    add_times("chain", chain, figures);
    for (std::size_t cause = 0; cause < wait_causes && arrived > 0; ++cause)
      put(parked_figure(static_cast<Wait>(cause)), parked[cause] / arrived);
    const Backlog backlog(std::move(changes), measured);
    put("backlog_growth", backlog.growth());

    if (kind == Group::Kind::lane) return figures;
    figures.dispatch_curve = curve_of(dispatch);
    figures.confirm_curve = curve_of(confirm);
    if (kind != Group::Kind::all) return figures;
    for (const double most : backlog.most) figures.backlog_curve.push_back({{most}});
    return figures;
  }
};

constexpr Span any_span{.from = {}, .to = std::chrono::seconds(1)};

void add_runner_figures(const std::vector<Meter>& meters, Span measured, Figures& figures) {
  double runs = 0;
  double busy = 0;
  for (const Meter& meter : meters) {
    runs += static_cast<double>(meter.runs());
    busy += milliseconds(meter.busy()) / milliseconds(measured.to - measured.from);
  }
  figures.named["runs"] = {{runs}};
  figures.named["busy_percent"] = {{100 * busy / static_cast<double>(meters.size())}};
}

Group queue_of(const Work& work) {
  return work.lane ? Group{Group::Kind::lane, *work.lane} : Group{Group::Kind::edit, work.source};
}

void append(Spread& spread, const Spread& later) {
  spread.values.insert(spread.values.end(), later.values.begin(), later.values.end());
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

/// The names are taken from the figures of one piece of work that has them all, so no list can fall behind.
std::vector<std::string> figure_names() {
  Tally tally;
  tally.add({.source = "", .dispatched = Duration{}, .fate = Work::Fate::confirmed},
            {.chain_ended = Duration{}}, false, any_span);
  Figures figures = std::move(tally).finish(Group::Kind::lane, any_span);
  add_runner_figures({Meter(any_span, any_span)}, any_span, figures);
  std::vector<std::string> names;
  names.reserve(figures.named.size());
  for (const auto& [name, spread] : figures.named) names.push_back(name);
  return names;
}

const Spread* Figures::find(const std::string& name) const {
  const auto found = named.find(name);
  return found == named.end() ? nullptr : &found->second;
}

void Figures::add(const Figures& later) {
  for (const auto& [name, spread] : later.named) append(named[name], spread);
  for (const auto curve : {&Figures::dispatch_curve, &Figures::confirm_curve, &Figures::backlog_curve}) {
    const Curve& more = later.*curve;
    (this->*curve).resize(std::max((this->*curve).size(), more.size()));
    for (std::size_t point = 0; point < more.size(); ++point) append((this->*curve)[point], more[point]);
  }
}

/// A queue that only just keeps up with N random arrivals wanders by about the square root of N. The mean
/// over several seeds wanders less, but half of that remains, since such a queue also drifts upwards.
bool Figures::growing() const {
  constexpr double least_growth = 4;
  const Spread& growth = named.at("backlog_growth");
  const double seeds = std::min(static_cast<double>(growth.values.size()), 4.0);
  return growth.mean() > std::max(least_growth, std::sqrt(named.at("arrived").mean() / seeds));
}

std::map<Group, Figures> figures_of(const Trial& trial) {
  std::map<Group, Tally> tallies{{all_work, {}}};
  for (const Meter& meter : trial.meters) {
    const std::vector<Relations> relations = relations_of(meter.work());
    for (std::size_t i = 0; i < relations.size(); ++i) {
      const Work& work = meter.work()[i];
      const Relations& own = relations[i];
      tallies[all_work].add(work, own, own.overtaken_anywhere, trial.measured);
      tallies[queue_of(work)].add(work, own, own.overtaken_in_lane, trial.measured);
      if (work.lane)
        tallies[{Group::Kind::stream, work.source}].add(work, own, own.overtaken_in_stream, trial.measured);
      if (tallies.size() > max_groups)
        throw Runaway(fmt::format("it has more than {} lanes and streams", max_groups));
    }
  }
  std::map<Group, Figures> groups;
  for (auto& [group, tally] : tallies) groups[group] = std::move(tally).finish(group.kind, trial.measured);
  add_runner_figures(trial.meters, trial.measured, groups[all_work]);
  return groups;
}

const Figures& idle_figures() {
  static const Figures figures = Tally().finish(Group::Kind::lane, any_span);
  return figures;
}

Drawing drawing_of(const Meter& meter) {
  Drawing drawing{.window = meter.timeline().window, .busy = meter.timeline().busy};
  for (const TrialTimeline::Stage& stage : meter.timeline().stages)
    drawing.stages[queue_of(meter.work()[stage.work])][stage.work].push_back(stage);
  return drawing;
}

}  // namespace weft::cli
