#pragma once

#include "experiment/experiment.hpp"
#include "experiment/meter.hpp"

#include <weft/experiment.hpp>

#include <functional>

namespace weft::cli {

/// A run of an experiment cannot end, or goes past a limit.
class Runaway : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// No trial takes its clock past this, which keeps every sum of times from overflowing.
inline constexpr Duration longest_run = std::chrono::years(50);

/// What a host adds to each runtime of an experiment. Either part may be unset.
struct HostParts {
  ExperimentGraph graph{};
  std::function<void(Options&)> configure{};
};

/// A trial is one case, run under one seed.
struct TrialPlan {
  const Experiment& experiment;
  const Case& subject;
  std::uint64_t seed;
  const HostParts& host;
};

/// What the warnings are made from.
struct TrialNotes {
  std::uint64_t errors = 0;
  std::string first_error{};
  std::uint64_t unfinished = 0;
  /// The spaces that had traffic.
  std::set<std::string> spaces{};
  /// The nodes, streams and edits that ran. They are noted only if a setting names some.
  std::set<std::string> nodes{};

  void add(const TrialNotes& later);
};

struct Trial {
  /// One for each runtime.
  std::vector<Meter> meters;
  /// The time after the warm-up.
  Span measured{};
  TrialNotes notes{};
};

/// Calls `progress` now and then, with the share that is done. Throws `Runaway`, or `BadFile` for a step or a
/// call that cannot be made.
Trial run_trial(const TrialPlan& plan, const std::function<void(double)>& progress);

}  // namespace weft::cli
