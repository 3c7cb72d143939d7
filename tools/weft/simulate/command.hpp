#pragma once

#include <cstdint>
#include <iosfwd>
#include <optional>
#include <string>

namespace weft::cli {

struct SimulateCommand {
  /// With neither bound, it tries `default_seeds`.
  std::optional<std::uint64_t> seeds{};
  std::optional<double> seconds{};
  /// Without one, it starts at a random seed.
  std::optional<std::uint64_t> first_seed{};
  /// Where a failing scenario is written.
  std::string directory = ".";
  /// Print the first seed's scenario and run nothing.
  bool print = false;
  /// Whether the error stream is a terminal.
  bool progress = false;

  static constexpr std::uint64_t default_seeds = 1000;
};

/// Runs `weft simulate`, and returns its exit code.
int run(const SimulateCommand& command, std::ostream& out, std::ostream& err);

/// Has a crash of this process name the seed that was running.
void name_seed_on_crash();

}  // namespace weft::cli
