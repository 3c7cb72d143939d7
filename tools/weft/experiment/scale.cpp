#include "experiment/scale.hpp"

#include "experiment/markup.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace weft::cli {
namespace {

Scale::Tick tick_at(double value) {
  if (value >= 1e6) return {value, fmt::format("{:g}M", value / 1e6)};
  return {value, value >= 1e4 ? fmt::format("{:g}k", value / 1e3) : fmt::format("{:g}", value)};
}

}  // namespace

Scale Scale::fitting(const std::vector<double>& values) {
  constexpr double widest_linear_ratio = 12;
  constexpr double widest_ratio = 1e6;
  const double most = values.empty() ? 0 : std::ranges::max(values);
  double least = most;
  for (const double value : values) {
    if (value > 0) least = std::min(least, std::max(value, most / widest_ratio));
  }
  if (most <= least * widest_linear_ratio) return from_zero(most);

  // Over several powers of ten, only those have a text, or the texts would crowd each other.
  const bool crowded = most > least * 100;
  std::vector<Tick> ticks;
  for (double decade = std::floor(std::log10(least)) - 1; ticks.empty() || ticks.back().value < most;
       ++decade) {
    for (const double step : {1, 2, 5}) {
      const double value = step * std::pow(10, decade);
      if (value <= least) ticks.clear();
      if (ticks.empty() || ticks.back().value < most)
        ticks.push_back(crowded && step != 1 ? Tick{value, ""} : tick_at(value));
    }
  }
  return through(std::move(ticks), true);
}

Scale Scale::from_zero(double most) {
  if (most <= 0) most = 1;
  const double step = markup::tick_of(most, 6);
  std::vector<Tick> ticks;
  for (int i = 0; ticks.empty() || ticks.back().value < most; ++i) ticks.push_back(tick_at(i * step));
  return through(std::move(ticks), false);
}

Scale Scale::through(std::vector<Tick> ticks, bool logarithmic) {
  Scale scale;
  scale.ticks_ = std::move(ticks);
  scale.logarithmic_ = logarithmic;
  return scale;
}

double Scale::share(double value) const {
  const double first = ticks_.front().value;
  const double last = ticks_.back().value;
  if (first == last) return 0.5;
  value = std::clamp(value, first, last);
  return logarithmic_ ? std::log(value / first) / std::log(last / first) : (value - first) / (last - first);
}

std::string Scale::noted(const std::string& caption) const {
  return logarithmic_ ? caption + " (log scale)" : caption;
}

}  // namespace weft::cli
