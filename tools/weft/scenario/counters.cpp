#include "scenario/counters.hpp"

#include <algorithm>
#include <charconv>

namespace weft::cli {

constexpr std::size_t max_unrolled_bytes = std::size_t{1} << 30U;

void Counters::count(const Source& part, std::size_t copies) {
  const std::size_t text = part.value.is_string() ? part.value.get_ref<const std::string&>().size() : 0;
  bytes_ += copies * (sizeof(Json) + part.key.size() + text);
  if (bytes_ > max_unrolled_bytes) throw BadFile(part.line, "the repeats unroll to more than 1 GiB");
}

void Counters::count_copies(const Source& source, std::size_t copies) {
  if (copies == 0) return;
  count(source, copies);
  for (const Source& item : source.items) count_copies(item, copies);
}

void Counters::substitute(Source& source) {
  if (counters_.empty()) return;
  source.key = substituted(source.key);
  count(source, 1);
  if (source.value.is_string()) {
    auto& text = source.value.get_ref<std::string&>();
    const bool alone = text.starts_with("${") && text.find('}') == text.size() - 1;
    const auto value = alone ? evaluate(std::string_view(text).substr(2, text.size() - 3)) : std::nullopt;
    source.value = value ? *value : Json(substituted(text));
  }
  for (Source& item : source.items) substitute(item);
  if (source.value.is_object()) refuse_repeated_keys(source);
}

std::optional<Json> Counters::evaluate(std::string_view term) const {
  const std::size_t sign = std::min(term.find_first_of("+-"), term.size());
  const auto counter = std::find_if(counters_.rbegin(), counters_.rend(),
                                    [&](const auto& named) { return named.first == term.substr(0, sign); });
  if (counter == counters_.rend()) return std::nullopt;
  if (sign == term.size()) return std::make_optional(counter->second);
  if (!counter->second.is_number_integer()) return std::nullopt;
  const std::string_view digits = term.substr(sign + 1);
  std::uint64_t offset = 0;
  const auto [end, error] = std::from_chars(digits.begin(), digits.end(), offset);
  if (error != std::errc() || end != digits.end() || offset >> 62U != 0) return std::nullopt;
  const std::int64_t change = static_cast<std::int64_t>(offset) * (term[sign] == '-' ? -1 : 1);
  return std::make_optional<Json>(counter->second.get<std::int64_t>() + change);
}

std::string Counters::substituted(std::string_view text) const {
  constexpr std::size_t longest_term = 100;
  std::string made;
  for (std::size_t open = text.find("${"); open != std::string_view::npos; open = text.find("${")) {
    made += text.substr(0, open);
    text.remove_prefix(open + 2);
    const std::size_t close = text.substr(0, longest_term).find('}');
    const auto value = close == std::string_view::npos ? std::nullopt : evaluate(text.substr(0, close));
    if (!value) {
      made += "${";
      continue;
    }
    made += value->is_string() ? value->get<std::string>() : value->dump();
    text.remove_prefix(close + 1);
  }
  return made.append(text);
}

}  // namespace weft::cli
