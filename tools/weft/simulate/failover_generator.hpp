#pragma once

#include <weft/options.hpp>

#include <cstdint>

namespace weft::cli {

/// A scenario in which three runtimes make payments while the store now and then loses its latest commits.
///
/// It needs no audit, whose model has one history. An effect fails if the accounts do not add up. At the end
/// every payment is sent again under its id, and must then have been made and booked exactly once.
Json generate_failover_scenario(std::uint64_t seed);

}  // namespace weft::cli
