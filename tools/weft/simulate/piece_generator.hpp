#pragma once

#include <weft/options.hpp>

#include <cstdint>

namespace weft::cli {

/// A scenario in which two or three runtimes run the same pieces while things go wrong. It is the same on
/// every machine.
///
/// It needs no audit. One lift works out from the raw state what all other nodes should give, and fails if
/// one differs. And the events that have ids commute, so the file can say how it must end.
Json generate_piece_scenario(std::uint64_t seed);

}  // namespace weft::cli
