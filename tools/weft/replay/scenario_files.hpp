#pragma once

#include <string>
#include <vector>

namespace weft::cli {

/// The scenario files in a folder and in those below it, in order of their paths. Throws `BadFile` if there
/// are none, or if a folder cannot be read.
///
/// They are the files that end in `.json` or `.jsonc`, except hidden ones and those that are plainly
/// something else, such as a pattern. One that is not JSON is among them, so that a broken scenario fails.
std::vector<std::string> scenario_files(const std::string& folder);

}  // namespace weft::cli
