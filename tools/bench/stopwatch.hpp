#pragma once

#include <chrono>
#include <cstdint>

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

}  // namespace bench
