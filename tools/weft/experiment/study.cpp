#include "experiment/study.hpp"

#include "experiment/warnings.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <mutex>
#include <thread>

namespace weft::cli {
namespace {

/// The groups of all cases, counted once for each seed. Each takes a few hundred bytes or more to keep.
constexpr std::size_t max_groups_kept = 1'000'000;

/// Runs some cases under every seed, on several threads. The trials' results are put together in the order of
/// the trials, whichever finishes first, so neither a figure nor an error depends on the threads.
class Batch {
 public:
  Batch(const Experiment& experiment, const StudyOptions& options, const Results& whole,
        std::vector<Case> cases)
      : experiment_(experiment),
        options_(options),
        first_seed_(whole.first_seed),
        seeds_(whole.seeds),
        cases_(std::move(cases)),
        trials_(cases_.size() * seeds_) {}

  /// Gives a result for each case. `stage` goes before each report of progress.
  std::vector<CaseResult> run(const std::string& stage) && {
    {
      std::vector<std::jthread> helpers;
      while (helpers.size() + 1 < std::min(options_.jobs, trials_))
        helpers.emplace_back([&] { work(stage); });
      work(stage);
    }
    if (failure_) std::rethrow_exception(failure_);
    return std::move(results_);
  }

 private:
  using Ending = std::variant<CaseResult, std::exception_ptr>;

  void work(const std::string& stage) {
    std::unique_lock lock(mutex_);
    while (started_ < trials_ && !doomed_) {
      const std::uint64_t trial = started_++;
      lock.unlock();
      Ending ending = attempt(trial, stage);
      lock.lock();
      doomed_ = doomed_ || std::holds_alternative<std::exception_ptr>(ending);
      waiting_.emplace(trial, std::move(ending));
      while (!failure_ && waiting_.contains(folded_)) fold_next();
    }
  }

  [[nodiscard]] std::string name_of(std::uint64_t trial) const {
    const Case& subject = cases_[trial / seeds_];
    return fmt::format("variant {}, seed {}", show_case(subject.variant, subject.point),
                       first_seed_ + (trial % seeds_));
  }

  /// Call it while handling an exception of that trial.
  [[nodiscard]] std::exception_ptr failure_of(std::uint64_t trial) const {
    try {
      throw;
    } catch (const Runaway& runaway) {
      return std::make_exception_ptr(Runaway(fmt::format("{}: {}", name_of(trial), runaway.what())));
    } catch (...) {
      return std::current_exception();
    }
  }

  Ending attempt(std::uint64_t trial, const std::string& stage) {
    const Case& subject = cases_[trial / seeds_];
    const auto progress = [&, doing = stage + name_of(trial)](double share) {
      const std::scoped_lock lock(mutex_);
      // The oldest trial speaks for all, so that the share never falls.
      if (options_.progress && trial == folded_)
        options_.progress((static_cast<double>(trial) + share) / static_cast<double>(trials_), doing);
    };
    try {
      progress(0);
      const TrialPlan plan{experiment_, subject, first_seed_ + (trial % seeds_), options_.host};
      return CaseResult(subject, run_trial(plan, progress));
    } catch (...) {
      return failure_of(trial);
    }
  }

  void fold_next() {
    Ending ending = std::move(waiting_.extract(folded_).mapped());
    if (const auto* failure = std::get_if<std::exception_ptr>(&ending)) {
      failure_ = *failure;
      return;
    }
    try {
      add_result(std::get<CaseResult>(std::move(ending)));
      ++folded_;
    } catch (...) {
      failure_ = failure_of(folded_);
      doomed_ = true;
    }
  }

  void add_result(CaseResult result) {
    if (folded_ % seeds_ == 0) {
      results_.push_back(std::move(result));
    } else {
      results_.back().add(result);
    }
    groups_kept_ += results_.back().groups.size();
    if (groups_kept_ > max_groups_kept)
      throw Runaway(fmt::format("the trials so far have more than {} lanes and streams", max_groups_kept));
  }

  const Experiment& experiment_;
  const StudyOptions& options_;
  std::uint64_t first_seed_;
  std::uint64_t seeds_;
  std::vector<Case> cases_;
  std::uint64_t trials_;

  /// Guards all that follows.
  std::mutex mutex_;
  std::uint64_t started_ = 0;
  /// The trials before this one are in `results_`.
  std::uint64_t folded_ = 0;
  std::map<std::uint64_t, Ending> waiting_;
  std::vector<CaseResult> results_;
  std::size_t groups_kept_ = 0;
  /// Some trial has failed, so no more are started. An earlier one may yet fail too, and is then reported.
  bool doomed_ = false;
  std::exception_ptr failure_;
};

void run_grid(const Experiment& experiment, const StudyOptions& options, Results& results) {
  std::vector<Case> cases;
  for (const Series& series : experiment.grid.series)
    cases.insert(cases.end(), series.cases.begin(), series.cases.end());
  std::vector<CaseResult> measured = Batch(experiment, options, results, std::move(cases)).run("");
  auto next = std::make_move_iterator(measured.begin());
  for (const Series& series : experiment.grid.series) {
    results.series.push_back({.name = series.name, .cases = {next, next + std::ssize(series.cases)}});
    next += std::ssize(series.cases);
  }
}

/// Tries the load half-way between the greatest at which each series keeps up and the least at which it does
/// not. These cases add no rows to the results.
void halve_gaps(const Experiment& experiment, const StudyOptions& options, const std::string& stage,
                Results& results) {
  std::vector<Case> cases;
  std::vector<Saturation*> gaps;
  for (std::size_t series = 0; series < results.series.size(); ++series) {
    Saturation& gap = *results.series[series].saturation;
    if (!gap.keeps_up || !gap.gives_out) continue;
    Case& middle = cases.emplace_back(experiment.grid.series[series].cases[0]);
    middle.settings.load = (*gap.keeps_up + *gap.gives_out) / 2;
    middle.settings.written["load"] = middle.point["load"] = middle.settings.load;
    gaps.push_back(&gap);
  }
  const std::vector<CaseResult> measured = Batch(experiment, options, results, std::move(cases)).run(stage);
  for (std::size_t i = 0; i < gaps.size(); ++i) gaps[i]->add(measured[i].point["load"], measured[i]);
}

void find_saturation_points(const Experiment& experiment, const StudyOptions& options, Results& results) {
  const std::string& setting = results.axis->setting;
  for (SeriesResult& series : results.series) {
    series.saturation.emplace();
    for (const CaseResult& result : series.cases) series.saturation->add(result.point[setting], result);
  }
  for (std::uint64_t round = 1; setting == "load" && round <= experiment.refine; ++round)
    halve_gaps(experiment, options, fmt::format("of refinement {} of {}: ", round, experiment.refine),
               results);
}

/// The times of a queue that grows depend on the length of the run, so the fairest point for a comparison is
/// the last before any grows.
const Json& fairest_value(const Results& results) {
  std::size_t steady = 0;
  const auto grows = [&](const SeriesResult& series) { return series.cases[steady].growing() != nullptr; };
  while (steady < results.axis->values.size() && std::ranges::none_of(results.series, grows)) ++steady;
  return results.axis->values[std::max<std::size_t>(steady, 1) - 1];
}

}  // namespace

Results run_study(const Experiment& experiment, const StudyOptions& options) {
  Results results{.title = experiment.title.empty() ? options.name : experiment.title,
                  .first_seed = options.first_seed.value_or(experiment.first_seed),
                  .seeds = options.seeds.value_or(experiment.seeds),
                  .duration = experiment.duration,
                  .axis = experiment.grid.axis,
                  .detail = experiment.detail};
  if (results.seeds < 1 || results.seeds > max_seeds)
    throw BadFile(0, fmt::format("the number of seeds must be from 1 to {}", max_seeds));
  if (options.jobs < 1 || options.jobs > max_jobs)
    throw BadFile(0, fmt::format("the number of jobs must be from 1 to {}", max_jobs));

  run_grid(experiment, options, results);
  if (results.axis) {
    if (results.axis->numeric()) find_saturation_points(experiment, options, results);
    results.detail.emplace(results.axis->setting, fairest_value(results));
  }
  results.warnings = warnings_about(experiment, results);
  check_claims(experiment.claims, results);
  return results;
}

}  // namespace weft::cli
