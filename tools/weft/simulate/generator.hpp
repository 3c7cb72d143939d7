#pragma once

#include <weft/options.hpp>

#include <cstdint>

namespace weft::cli {

/// The audited scenario of a seed: a graph, a workload and faults for two to four runtimes. It is the same on
/// every machine.
Json generate_scenario(std::uint64_t seed);

}  // namespace weft::cli
