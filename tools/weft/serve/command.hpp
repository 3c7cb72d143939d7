#pragma once

#include "piece/command.hpp"

namespace weft::cli {

/// `weft serve`: answers JSON-RPC on the standard input and output until the input ends. Returns the exit
/// code.
int serve_requests(const PieceCommand& command);

}  // namespace weft::cli
