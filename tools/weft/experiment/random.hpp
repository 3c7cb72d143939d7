#pragma once

#include <cstdint>
#include <initializer_list>
#include <random>

namespace weft::cli {

/// Random numbers that are the same on every platform. The C++ standard fixes what an engine gives, but not
/// what a distribution makes of it, and C libraries round `log` and `exp` in different ways. So this class
/// uses only the operations whose results IEEE 754 fixes.
class Random {
 public:
  /// Words for a `purpose`, which keep these draws apart from those of the arrivals.
  static constexpr std::uint64_t for_costs = 1, for_latencies = 2;

  /// Each `purpose` under one seed gives a sequence of its own.
  Random(std::uint64_t seed, std::initializer_list<std::uint64_t> purpose);

  /// At least 0, and less than 1.
  double uniform();
  /// A whole number from 0 to `count` - 1.
  std::uint64_t below(std::uint64_t count) { return engine_() % count; }
  /// With a mean of 1.
  double exponential();
  /// With a mean of 0 and a standard deviation of 1.
  double normal();
  /// A whole number k from 1 to `count`, with a chance in proportion to 1 / k^skew.
  std::uint64_t zipf(std::uint64_t count, double skew);

 private:
  std::mt19937_64 engine_;
};

/// The natural logarithm of a positive number, to about 15 digits, and the same on every platform.
double portable_log(double number);
/// The inverse of `portable_log`.
double portable_exp(double power);

}  // namespace weft::cli
