#pragma once

#include <weft/pattern.hpp>

#include <string>

namespace weft::cli {

/// Starts a piece of the pattern on a runtime of its own, which is what finds an unknown implementation, or
/// Lua that does not compile. Throws an `Error` whose address is the part at fault.
Pattern runnable_pattern(const Json& json);

/// Reads such a pattern from a file. Throws `BadFile`, with a line of that file.
Pattern read_pattern_file(const std::string& path);

}  // namespace weft::cli
