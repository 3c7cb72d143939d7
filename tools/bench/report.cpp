#include "tools/bench/report.hpp"

#include <fmt/core.h>

#include <cmath>
#include <cstdio>
#include <stdexcept>

namespace bench {

Report::Report(std::string_view workload, Mode mode)
    : mode_(mode),
      line_(fmt::format(R"("peer":"weft","version":"{}","workload":"{}")", WEFT_VERSION, workload)) {}

Report& Report::exact(std::string_view name, double value) {
  line_ +=
      std::isfinite(value) ? fmt::format(R"(,"{}":{})", name, value) : fmt::format(R"(,"{}":null)", name);
  return *this;
}

Report& Report::measured(std::string_view name, double value) {
  return mode_ == Mode::check ? *this : exact(name, std::round(value * 100) / 100);
}

void Report::print() const {
  fmt::print("{{{}}}\n", line_);
  if (std::fflush(stdout) != 0) throw std::runtime_error("cannot write to standard output");
}

void expect(std::string_view what, double actual, double expected) {
  if (actual != expected) throw std::runtime_error(fmt::format("{} is {}, not {}", what, actual, expected));
}

}  // namespace bench
