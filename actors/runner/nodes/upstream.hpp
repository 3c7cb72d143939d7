#pragma once

// Searches among the nodes upstream of some reads. Only reads that meet a failure or have to wait need them.

#include "actors/runner/nodes/node.hpp"

#include <span>
#include <vector>

namespace weft::detail {

/// Whether a read by `reader` is to ignore the failures of the materializers that it is under, since they
/// need `reader` themselves (W5). For example, `m` writes `cart/total` from `total`, which reads
/// `cart/items`. If `total` took on the error of `m`, neither could ever recover.
bool envelopes_need(const Node& reader, const Document& document, Keys path);

/// What holds up these reads and should not do so for long: tasks that are working on a newer result (W4),
/// and nodes that are backed off (W2).
std::vector<const Node*> passing_delays(std::span<const Read> reads);

}  // namespace weft::detail
