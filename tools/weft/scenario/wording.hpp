#pragma once

#include <weft/options.hpp>

#include <string>
#include <string_view>
#include <vector>

namespace weft::cli {

/// The text with control characters and broken UTF-8 escaped, so that a terminal shows it as text.
std::string printable(std::string_view text);
/// The text in quotes, cut short if it is long.
std::string quote(std::string_view text);
/// Compact JSON, cut short after `most` bytes.
std::string show(const Json& value, std::size_t most = 100);
std::string show(Duration duration);
/// "file:line", or just the file for line 0.
std::string place(const std::string& file, int line);
/// "1 run", "2 runs".
std::string counted(std::uint64_t count, std::string_view noun);
std::string join(const std::vector<std::string>& words, std::string_view separator = ", ");
/// An ending for a message about a word that is not valid: the nearest valid one, or a list of them.
std::string suggestion(std::string_view word, const std::vector<std::string>& valid);

}  // namespace weft::cli
