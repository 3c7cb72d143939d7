#include "scenario/pattern_file.hpp"

#include "scenario/source.hpp"

#include <weft/simulation.hpp>

namespace weft::cli {

Pattern runnable_pattern(const Json& json) {
  Pattern pattern(json);
  Simulation simulation;
  Runtime trial = simulation.start({.on_error = [](const Error& /*error*/) {}});
  Pieces(trial).start("trial", pattern).get();
  return pattern;
}

Pattern read_pattern_file(const std::string& path) {
  return checked(parse_source(read_file(path)), runnable_pattern);
}

}  // namespace weft::cli
