#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <stop_token>
#include <string>
#include <string_view>

namespace search {

/// Text that is valid UTF-8 and safe on a terminal. Any other byte becomes `\xNN`, and a backslash is
/// doubled, so different names stay different.
std::string printable(std::string_view bytes);

/// Takes a printable path, relative to the root, and a size in bytes.
using Visit = std::function<void(const std::string& path, std::uintmax_t size)>;

/// Visits each file under `root` whose printable path holds `query`, ignoring ASCII case. It follows no
/// symbolic link. Returns how many directories it could not read, and throws if the root is one.
std::size_t walk(const std::filesystem::path& root, const std::string& query, const std::stop_token& stop,
                 const Visit& visit);

}  // namespace search
