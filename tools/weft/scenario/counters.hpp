#pragma once

#include "scenario/source.hpp"

#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace weft::cli {

/// The numbers that placeholders stand for, such as those of the repeats round a step.
class Counters {
 public:
  void enter(std::string name, std::int64_t value = 0) { counters_.emplace_back(std::move(name), value); }
  void next() { ++counters_.back().second; }
  void leave() { counters_.pop_back(); }

  /// Replaces the placeholders in every string and key. Throws `BadFile`.
  void substitute(Source& source);

 private:
  /// The value of `i`, `i+K` or `i-K`, if it is one of those.
  [[nodiscard]] std::optional<std::int64_t> evaluate(std::string_view term) const;
  [[nodiscard]] std::string substituted(std::string_view text) const;

  std::vector<std::pair<std::string, std::int64_t>> counters_;
  std::size_t bytes_ = 0;
};

}  // namespace weft::cli
