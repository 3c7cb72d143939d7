#pragma once

// The answers to "why", in words.

#include "actors/runner/replica/provenance.hpp"
#include "actors/runner/requests/request.hpp"
#include "actors/runner/requests/streams.hpp"
#include "actors/runner/transitions/transitions.hpp"

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace weft::detail {

/// Where a computation or an effect stands.
enum class NodeState : std::uint8_t { clean, suspect, held, gated, backed_off, pending, failed };

NodeState state_of(const Node& node);
std::string_view to_string(NodeState state);

std::string explain(const Provenance& provenance, Time now, const Node& node);
std::string explain_stream(const Streams& streams, Time now, const std::string& stream,
                           const std::vector<const Request*>& requests);
std::string explain(Transitions::Hold hold);

}  // namespace weft::detail
