#pragma once

#include <iosfwd>
#include <string>

namespace weft::detail {

/// As `import_store`, but it may throw `StoreUnavailable`.
void read_export(const std::string& url, std::istream& in);

}  // namespace weft::detail
