#pragma once

#include <cstdint>
#include <iosfwd>
#include <optional>
#include <string>

namespace weft::cli {

struct ExperimentCommand {
  std::string file;
  std::optional<std::string> directory{};
  bool json = false;
  std::optional<std::uint64_t> first_seed{};
  std::optional<std::uint64_t> seeds{};
  std::uint64_t jobs = 1;
  /// Whether progress may overwrite its own line.
  bool terminal = false;
};

/// Returns the exit code.
int run(const ExperimentCommand& command, std::ostream& out, std::ostream& err);

}  // namespace weft::cli
