#pragma once

#include "replay/observer.hpp"

namespace weft::cli {

struct ReplayOptions {
  std::uint64_t seed = 1;
  std::string store = "memory";
  bool check_invariants = false;
  std::vector<Observer*> observers{};
  ShortWays short_ways = ShortWays::all;
};

struct ReplayResult {
  std::vector<Failure> failures;
  std::uint64_t checks = 0;
  std::map<std::string, Record> records;
};

/// Drives real runtimes through a scenario. Throws `BadFile` for a step that cannot be taken, and `Error` for
/// a store that cannot be opened.
ReplayResult replay(const Scenario& scenario, const ReplayOptions& options);

}  // namespace weft::cli
