#pragma once

#include "experiment/experiment.hpp"
#include "experiment/meter.hpp"

#include <functional>

namespace weft::cli {

/// A run of an experiment cannot end.
class Runaway : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// One variant, run under one seed.
struct Trial {
  /// One for each runtime.
  std::vector<Meter> meters;
  /// The time after the warm-up.
  Span measured{};
  /// The spaces that had traffic.
  std::set<std::string> spaces{};
  std::uint64_t errors = 0;
  std::string first_error{};
};

/// Calls `progress` now and then, with the share that is done. Throws `Runaway`, or `BadFile` for a step or a
/// call that cannot be made.
Trial run_trial(const Experiment& experiment, const Variant& variant, std::uint64_t seed,
                const std::function<void(double)>& progress);

}  // namespace weft::cli
