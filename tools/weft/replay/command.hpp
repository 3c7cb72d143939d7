#pragma once

#include <cstdint>
#include <iosfwd>
#include <optional>
#include <string>
#include <vector>

namespace weft::cli {

struct ReplayCommand {
  /// Scenario files, or folders of them.
  std::vector<std::string> files{};
  /// By default, the one in each file, or 1.
  std::optional<std::uint64_t> seed{};
  /// How many seeds to try, counting up.
  std::uint64_t seeds = 1;
  std::string store = "memory";
  bool json = false;
  std::string trace{};
  bool check_invariants = false;
  bool check_idempotency = false;
  /// The names to explain at the end.
  std::vector<std::string> why{};
  /// The file for the snapshots at the end.
  std::string graph{};
  /// The file for a report in JUnit's XML.
  std::string junit{};
};

/// Runs `weft replay`, and returns its exit code.
int run(const ReplayCommand& command, std::ostream& out, std::ostream& err);

struct Failure;
/// Writes a failure as the command does.
void print_failure(std::ostream& out, const std::string& file, const Failure& failure);

}  // namespace weft::cli
