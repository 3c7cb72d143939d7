#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <ctime>
#include <limits>

namespace bench {

class Stopwatch {
 public:
  [[nodiscard]] double ns() const {
    return std::chrono::duration<double, std::nano>(Clock::now() - began_).count();
  }
  /// The nanoseconds that each of `count` things took. It then starts again.
  double lap(std::int64_t count) {
    const double each = ns() / static_cast<double>(count);
    began_ = Clock::now();
    return each;
  }

 private:
  using Clock = std::chrono::steady_clock;
  Clock::time_point began_ = Clock::now();
};

inline double per_second(double ns_each) { return 1e9 / ns_each; }

/// What one thing took. Other load on the machine disturbs processor time less than it does the clock.
struct Cost {
  double ns = std::numeric_limits<double>::infinity();
  /// Of all the threads of this process, in the kernel too. A database server's share is not counted.
  double processor_ns = std::numeric_limits<double>::infinity();

  void keep_least(const Cost& other) {
    ns = std::min(ns, other.ns);
    processor_ns = std::min(processor_ns, other.processor_ns);
  }
};

class CostMeter {
 public:
  /// The cost of each of `count` things that were done since this was made.
  [[nodiscard]] Cost each_of(std::int64_t count) const {
    const double processor_ns = static_cast<double>(std::clock() - began_) * 1e9 / CLOCKS_PER_SEC;
    return {stopwatch_.ns() / static_cast<double>(count), processor_ns / static_cast<double>(count)};
  }

 private:
  Stopwatch stopwatch_;
  std::clock_t began_ = std::clock();
};

}  // namespace bench
