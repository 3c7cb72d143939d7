#pragma once

#include "runtime/store/progress.hpp"

#include <iosfwd>
#include <string>

namespace weft::detail {

/// As `import_store`, but it may throw `StoreUnavailable`.
void read_export(const std::string& url, std::istream& in, Progress& progress);

}  // namespace weft::detail
