#pragma once

#include "tools/bench/workload.hpp"

#include <string>
#include <string_view>

namespace bench {

/// One line of JSON. Names are written as they are, so they must need no escaping.
class Report {
 public:
  Report(std::string_view workload, Mode mode);

  /// A figure that is the same on every run.
  Report& exact(std::string_view name, double value);
  /// A time, a size or a ratio, to two decimals. `Mode::check` leaves it out.
  Report& measured(std::string_view name, double value);
  void print() const;

 private:
  Mode mode_;
  std::string line_;
};

/// Throws unless the two are equal: a fast wrong answer is no result.
void expect(std::string_view what, double actual, double expected);

}  // namespace bench
