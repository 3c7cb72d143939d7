#pragma once

#include "experiment/distribution.hpp"

#include <map>

namespace weft::cli {

/// Whether a key of the setting `costs` stands for that name.
bool cost_applies(std::string_view key, std::string_view name);

/// Draws the times that the setting `costs` gives to the runs of one runtime.
class Costs {
 public:
  Costs(const std::map<std::string, Distribution>& costs, std::uint64_t seed, std::uint64_t runtime);

  [[nodiscard]] bool covers(const std::string& name) { return entry_for(name) != nullptr; }
  /// The cost of the next run of that name, or 0 if the setting does not cover it.
  Duration draw(const std::string& name);

 private:
  /// Each key has random numbers of its own, so that one node's runs do not change another's costs.
  struct Entry {
    const Distribution& distribution;
    Random random;
  };

  Entry* entry_for(const std::string& name);

  std::map<std::string, Entry> entries_;
  std::map<std::string, Entry*> by_name_;
};

}  // namespace weft::cli
