#pragma once

#include "runtime/patterns/piece.hpp"

#include <string>
#include <vector>

namespace weft::detail::patterns {

/// As `Pieces::stranded_state`, for a piece that is stored with the graph `stored`.
std::vector<std::string> find_stranded_state(Transaction& transaction, const Address& piece,
                                             const Graph& stored, const Graph& next);

}  // namespace weft::detail::patterns
