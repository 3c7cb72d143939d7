#include "experiment/costs.hpp"

namespace weft::cli {

bool cost_applies(std::string_view key, std::string_view name) {
  return key == name || (key.ends_with('*') && name.starts_with(key.substr(0, key.size() - 1)));
}

Costs::Costs(const std::map<std::string, Distribution>& costs, std::uint64_t seed, std::uint64_t runtime) {
  for (const auto& [key, distribution] : costs)
    entries_.emplace(key, Entry{distribution, Random(seed, {entries_.size(), runtime, Random::for_costs})});
}

Duration Costs::draw(const std::string& name) {
  Entry* entry = entry_for(name);
  return entry == nullptr ? Duration{} : entry->distribution.draw(entry->random);
}

/// The name itself wins, and after it the longest key that ends in `*`.
Costs::Entry* Costs::entry_for(const std::string& name) {
  if (entries_.empty()) return nullptr;
  const auto [known, added] = by_name_.try_emplace(name, nullptr);
  if (!added) return known->second;
  std::size_t longest = 0;
  for (auto& [key, entry] : entries_) {
    if (key == name) return known->second = &entry;
    if (!cost_applies(key, name) || key.size() <= longest) continue;
    longest = key.size();
    known->second = &entry;
  }
  return known->second;
}

}  // namespace weft::cli
