#include "experiment/trial.hpp"

#include "experiment/machine.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <atomic>
#include <deque>

namespace weft::cli {
namespace {

/// The actor messages that a run may take, and more for each step and each piece of work.
constexpr std::uint64_t turns_allowed = 20'000'000;
constexpr std::uint64_t turns_per_work = 10'000;
constexpr std::uint64_t turns_between_reports = 4096;
constexpr Duration longest_setup = std::chrono::days(365);

/// By default a timeline is as long as a few dozen calls take to arrive, and the same for all variants.
Duration drawn_span(const TrialPlan& plan) {
  constexpr double legible_calls = 50;
  const Experiment& experiment = plan.experiment;
  const Case& model = plan.subject.point.contains("load") ? plan.subject : experiment.grid.series[0].cases[0];
  double calls = 0;
  for (const Flow& flow : experiment.flows)
    calls += expected_calls(flow, model.settings.load, experiment.length());
  const Seconds legible = experiment.length() * (legible_calls / std::max(calls, legible_calls));
  return std::min(experiment.duration, experiment.timeline.value_or(std::chrono::ceil<Duration>(legible)));
}

/// Keeps the machines' clocks in step. Only a machine whose clock is the earliest may move, so the store sees
/// their commits in order of time.
class Cluster {
 public:
  Cluster(const TrialPlan& plan, const std::function<void(double)>& progress)
      : plan_(plan), experiment_(plan.experiment), progress_(progress) {
    static std::atomic<std::uint64_t> stores{0};
    const std::string store = fmt::format("memory:weft-experiment-{}", ++stores);
    for (std::uint64_t number = 1; number <= plan.subject.settings.runtimes; ++number)
      machines_.emplace_back(plan, number, store, trial_.notes);
  }

  Trial run() && {
    set_up();
    const Duration from = now_ + experiment_.warmup;
    trial_.measured = {.from = from, .to = from + experiment_.duration};
    const Meter meter(trial_.measured, {.from = from, .to = from + drawn_span(plan_)});
    for (Machine& machine : machines_) machine.begin(now_, meter);
    run_until(trial_.measured.to, [] { return false; });
    // This is long enough for a backlog to clear, and for a conflict to be given up.
    const Duration drain = (10 * experiment_.length()) + std::chrono::minutes(1);
    run_until(now_ + drain, [this] { return std::ranges::all_of(machines_, &Machine::finished); });
    for (Machine& machine : machines_) {
      trial_.meters.push_back(machine.finish());
      trial_.notes.unfinished += trial_.meters.back().open();
    }
    return std::move(trial_);
  }

 private:
  void set_up() {
    for (const Step& step : experiment_.steps) {
      for (Machine& machine : machines_) machine.take(step);
      if (const auto* advance = step.as<step::Advance>()) {
        sync();
        run_until(now_ + advance->duration, [] { return false; });
      }
    }
    sync();
  }

  /// Waits until every commit has its verdict, and all the machines have heard of it.
  void sync() {
    const auto wait = [this] {
      std::vector<Future<>> synced;
      synced.reserve(machines_.size());
      for (Machine& machine : machines_) synced.push_back(machine.runtime().synced());
      if (!run_until(now_ + longest_setup, [&] { return std::ranges::all_of(synced, &Future<>::ready); }))
        throw Runaway("its steps never come to rest");
    };
    wait();
    Duration slowest{};
    for (const auto& [space, latency] : plan_.subject.settings.latency)
      slowest = std::max(slowest, latency.typical);
    run_until(now_ + slowest, [] { return false; });
    wait();
  }

  /// Returns whether it was done before the end.
  bool run_until(Duration end, const std::function<bool()>& done) {
    while (true) {
      settle();
      if (done()) return true;
      if (now_ >= end) return false;
      Duration gap = end - now_;
      for (Machine& machine : machines_) {
        const Simulation& simulation = machine.simulation();
        gap = std::min(
            gap, simulation.now() > now_ ? simulation.now() - now_ : simulation.next_timer().value_or(gap));
      }
      now_ += gap;
      if (now_ >= longest_run) throw Runaway("it takes the clock past 50 years");
    }
  }

  /// Does all that happens at this instant.
  void settle() {
    for (bool moved = true; std::exchange(moved, false);) {
      for (Machine& machine : machines_) {
        Simulation& simulation = machine.simulation();
        if (simulation.now() < now_) simulation.spend(now_ - simulation.now());
        while (simulation.now() == now_ && machine.step()) {
          moved = true;
          if (++turns_ % turns_between_reports == 0) take_stock();
        }
      }
    }
  }

  void take_stock() const {
    std::size_t work = 0;
    for (const Machine& machine : machines_) work += machine.work();
    if (work > max_work) throw Runaway(fmt::format("it has made more than {} events and edits", max_work));
    if (turns_ > turns_allowed + (turns_per_work * (work + experiment_.steps.size())))
      throw Runaway(fmt::format("it is still busy after {} actor messages", turns_));
    const double left = Seconds(trial_.measured.to - now_) / experiment_.length();
    progress_(trial_.measured.to == Duration{} ? 0 : std::clamp(1 - left, 0.0, 1.0));
  }

  const TrialPlan& plan_;
  const Experiment& experiment_;
  const std::function<void(double)>& progress_;
  Trial trial_;
  std::deque<Machine> machines_;
  Duration now_{};
  std::uint64_t turns_ = 0;
};

}  // namespace

void TrialNotes::add(const TrialNotes& later) {
  if (errors == 0) first_error = later.first_error;
  errors += later.errors;
  unfinished += later.unfinished;
  spaces.insert(later.spaces.begin(), later.spaces.end());
  nodes.insert(later.nodes.begin(), later.nodes.end());
}

Trial run_trial(const TrialPlan& plan, const std::function<void(double)>& progress) {
  return Cluster(plan, progress).run();
}

}  // namespace weft::cli
