#pragma once

#include "scenario/source.hpp"

#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace weft::cli {

/// The values that placeholders stand for, such as those of the repeats round a step.
class Counters {
 public:
  /// The value is a number or a string.
  void enter(std::string name, Json value = 0) { counters_.emplace_back(std::move(name), std::move(value)); }
  void next() { counters_.back().second = counters_.back().second.get<std::int64_t>() + 1; }
  void leave() { counters_.pop_back(); }

  /// Replaces the placeholders in every string and key. Throws `BadFile`.
  void substitute(Source& source);
  /// Counts further copies of a step against the same limit of size. Throws `BadFile`.
  void count_copies(const Source& source, std::size_t copies);

 private:
  void count(const Source& part, std::size_t copies);
  /// The value of `i`, `i+K` or `i-K`, if it is one of those.
  [[nodiscard]] std::optional<Json> evaluate(std::string_view term) const;
  [[nodiscard]] std::string substituted(std::string_view text) const;

  std::vector<std::pair<std::string, Json>> counters_;
  std::size_t bytes_ = 0;
};

}  // namespace weft::cli
