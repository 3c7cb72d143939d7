#include "scenario/wording.hpp"

#include <weft/terminal_text.hpp>

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include <algorithm>
#include <cctype>

namespace weft::cli {
namespace {

std::string dump(const Json& value) { return value.dump(-1, ' ', false, Json::error_handler_t::replace); }

std::string cut(std::string text, std::size_t most) {
  if (text.size() <= most) return text;
  while (most > 0 && !starts_character(text[most])) --most;
  return text.erase(most) + "...";
}

/// The edits from one word to the other, ignoring case. Swapping two neighbours is one edit.
std::size_t distance(std::string_view from, std::string_view to) {
  const auto same = [&](std::size_t i, std::size_t j) {
    return std::tolower(static_cast<unsigned char>(from[i - 1])) ==
           std::tolower(static_cast<unsigned char>(to[j - 1]));
  };
  std::vector<std::size_t> cells((from.size() + 1) * (to.size() + 1));
  const auto at = [&](std::size_t i, std::size_t j) -> std::size_t& {
    return cells[(i * (to.size() + 1)) + j];
  };
  for (std::size_t i = 0; i <= from.size(); ++i) {
    for (std::size_t j = 0; j <= to.size(); ++j) {
      at(i, j) = i + j;
      if (i == 0 || j == 0) continue;
      at(i, j) = std::min({at(i - 1, j) + 1, at(i, j - 1) + 1, at(i - 1, j - 1) + (same(i, j) ? 0 : 1)});
      if (i > 1 && j > 1 && same(i, j - 1) && same(i - 1, j))
        at(i, j) = std::min(at(i, j), at(i - 2, j - 2) + 1);
    }
  }
  return cells.back();
}

}  // namespace

std::string printable(std::string_view text) {
  const auto valid = Json::parse(dump(text)).get<std::string>();
  std::string made;
  for (std::size_t from = 0; from < valid.size();) {
    const std::size_t end = std::min(valid.find_first_of("\t\n", from), valid.size());
    made += escape_controls(std::string_view(valid).substr(from, end - from));
    if (end < valid.size()) made += valid[end] == '\t' ? "\t" : "\\n";
    from = end + 1;
  }
  return made;
}

std::string quote(std::string_view text) { return "'" + cut(std::string(text), 80) + "'"; }

std::string show(const Json& value, std::size_t most) { return cut(dump(value), most); }

std::string show(Duration duration) {
  return fmt::format("{:.15g} ms", std::chrono::duration<double, std::milli>(duration).count());
}

std::string place(const std::string& file, int line) {
  return line > 0 ? fmt::format("{}:{}", file, line) : file;
}

std::string counted(std::uint64_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

std::string join(const std::vector<std::string>& words, std::string_view separator) {
  std::string made;
  for (const std::string& word : words) made.append(&word == words.data() ? "" : separator).append(word);
  return made;
}

std::string suggestion(std::string_view word, const std::vector<std::string>& valid) {
  if (valid.empty()) return "";
  constexpr std::size_t most_compared = 64;
  constexpr std::size_t most_listed = 24;
  const auto away = [word](std::string_view other) {
    return distance(word.substr(0, most_compared), other.substr(0, most_compared));
  };
  const std::string& nearest = *std::ranges::min_element(valid, {}, away);
  if (away(nearest) <= 1 + (word.size() / 3)) return "; did you mean " + quote(nearest) + "?";
  return "; the nearest is " + quote(nearest) + (valid.size() > most_listed ? "" : ", of " + join(valid));
}

}  // namespace weft::cli
