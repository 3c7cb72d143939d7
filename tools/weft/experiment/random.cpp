#include "experiment/random.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <vector>

namespace weft::cli {

double portable_log(double number) {
  int exponent = 0;
  double fraction = std::frexp(number, &exponent);
  if (fraction < std::numbers::sqrt2 / 2) {
    fraction *= 2;
    --exponent;
  }
  // The logarithm of the fraction is 2 (z + z^3 / 3 + z^5 / 5 + ...), and z is less than 0.18.
  const double z = (fraction - 1) / (fraction + 1);
  double series = 0;
  for (int odd = 23; odd >= 1; odd -= 2) series = (series * z * z) + (1.0 / odd);
  return (2 * z * series) + (exponent * std::numbers::ln2);
}

double portable_exp(double power) {
  power = std::clamp(power, -700.0, 700.0);
  const double doublings = std::round(power / std::numbers::ln2);
  // Taylor's series gives the rest of the power, which is less than 0.35.
  const double rest = power - (doublings * std::numbers::ln2);
  double series = 1;
  for (int term = 14; term >= 1; --term) series = 1 + (series * rest / term);
  return std::ldexp(series, static_cast<int>(doublings));
}

Random::Random(std::uint64_t seed, std::initializer_list<std::uint64_t> purpose) {
  // A seed sequence takes 32 bits of each number.
  std::vector<std::uint64_t> words{seed, seed >> 32U};
  for (const std::uint64_t word : purpose) words.push_back(word);
  std::seed_seq sequence(words.begin(), words.end());
  engine_.seed(sequence);
}

double Random::uniform() { return std::ldexp(static_cast<double>(engine_() >> 11U), -53); }

double Random::exponential() { return -portable_log(1 - uniform()); }

/// This is Marsaglia's polar method.
double Random::normal() {
  while (true) {
    const double x = (2 * uniform()) - 1;
    const double y = (2 * uniform()) - 1;
    const double square = (x * x) + (y * y);
    if (square > 0 && square < 1) return x * std::sqrt(-2 * portable_log(square) / square);
  }
}

/// This is Hörmann and Derflinger's rejection-inversion, which needs no table of the keys. It draws a point
/// of the area under the curve 1 / x^skew, and keeps the nearest whole number if the point is in its share.
std::uint64_t Random::zipf(std::uint64_t count, double skew) {
  if (skew == 0) return 1 + below(count);
  const double rise = 1 - skew;
  const bool logarithmic = std::abs(rise) < 1e-6;
  const auto power = [](double base, double exponent) { return portable_exp(exponent * portable_log(base)); };
  const auto area_to = [&](double x) { return logarithmic ? portable_log(x) : power(x, rise) / rise; };
  const auto last = static_cast<double>(count);
  const double least = area_to(1.5) - 1;
  const double most = area_to(last + 0.5);
  while (true) {
    const double area = least + ((most - least) * uniform());
    const double x = logarithmic ? portable_exp(area) : power(std::max(area * rise, 1e-300), 1 / rise);
    const double key = std::clamp(std::round(x), 1.0, last);
    if (area >= area_to(key + 0.5) - power(key, -skew)) return static_cast<std::uint64_t>(key);
  }
}

}  // namespace weft::cli
