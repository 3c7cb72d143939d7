#pragma once

#include "experiment/results.hpp"

namespace weft::cli {

inline constexpr std::uint64_t max_jobs = 256;

struct StudyOptions {
  /// The title, if the file has none.
  std::string name;
  // These replace the file's.
  std::optional<std::uint64_t> first_seed{};
  std::optional<std::uint64_t> seeds{};
  /// How many trials may run at once. No figure depends on it.
  std::uint64_t jobs = 1;
  HostParts host{};
  /// Is told the share that is done, and what is running. One thread at a time calls it.
  std::function<void(double share, const std::string& doing)> progress{};
};

/// Runs every case under every seed, finds the saturation points, and checks the file's claims. Throws
/// `Runaway` and `BadFile`.
Results run_study(const Experiment& experiment, const StudyOptions& options);

}  // namespace weft::cli
