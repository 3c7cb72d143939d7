#pragma once

// What else would break if a piece were removed, or given another pattern.

#include "piece/visit.hpp"

#include <string>
#include <vector>

namespace weft::cli {

/// A line for each other piece or document that links to the piece, such as "summary links to board/open".
std::vector<std::string> describe_dependents(Visit& visit, const Address& piece);

/// A line for each state, link and stored event that would be stranded if the piece, whose argument is
/// `held`, were given that pattern and that argument.
std::vector<std::string> describe_stranded(Visit& visit, const Address& piece, const Json& held,
                                           const Pattern& pattern, const Json& argument);

}  // namespace weft::cli
