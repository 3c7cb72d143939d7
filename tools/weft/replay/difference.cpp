#include "replay/difference.hpp"

#include "replay/expectations.hpp"
#include "scenario/wording.hpp"

#include <weft/terminal_text.hpp>

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>

namespace weft::cli {
namespace {

/// The longest text of a value that can be compared by eye.
constexpr std::size_t most_shown_whole = 80;

/// The parts of two values at one place. Null stands for one that is not there.
struct Parting {
  Json::json_pointer place;
  const Json* expected;
  const Json* actual;
};

bool within(const Json& expected, const Json& actual, const Tolerance& tolerance) {
  if (!expected.is_number() || !actual.is_number() || !tolerance.any()) return false;
  // A double could not tell large integers apart.
  const auto wanted = expected.get<long double>();
  const long double gap = std::abs(actual.get<long double>() - wanted);
  return gap <= tolerance.absolute || gap <= tolerance.relative * std::abs(wanted);
}

const Json* part_of(const Json& list, std::size_t index) {
  return index < list.size() ? &list[index] : nullptr;
}
const Json* part_of(const Json& object, const std::string& key) {
  return object.contains(key) ? &object.at(key) : nullptr;
}

/// It goes no deeper than a file can nest.
std::optional<Parting> first_parting(const Json* expected, const Json* actual, const Tolerance& tolerance) {
  if (expected == nullptr && actual == nullptr) return std::nullopt;
  if (expected == nullptr || actual == nullptr) return Parting{Json::json_pointer(), expected, actual};
  const auto below = [&](const auto& step) {
    std::optional<Parting> found = first_parting(part_of(*expected, step), part_of(*actual, step), tolerance);
    if (found) found->place = Json::json_pointer() / step / found->place;
    return found;
  };
  if (expected->is_array() && actual->is_array()) {
    for (std::size_t index = 0; index < std::max(expected->size(), actual->size()); ++index) {
      if (auto found = below(index)) return found;
    }
  } else if (expected->is_object() && actual->is_object()) {
    std::set<std::string> keys;
    for (const Json* side : {expected, actual}) {
      for (const auto& member : side->items()) keys.insert(member.key());
    }
    for (const std::string& key : keys) {
      if (auto found = below(key)) return found;
    }
  } else if (!same(*expected, *actual) && !within(*expected, *actual, tolerance)) {
    return Parting{Json::json_pointer(), expected, actual};
  }
  return std::nullopt;
}

std::string show_part(const Json* part) {
  return show_found(part == nullptr ? std::nullopt : std::optional(*part));
}

bool is_short(const Json* part) { return show_part(part).size() <= most_shown_whole; }

/// Two long strings, each from a little before the first character that differs.
Mismatch show_strings(const std::string& place, const std::string& expected, const std::string& actual) {
  constexpr std::size_t context = 20;
  auto at = static_cast<std::size_t>(std::ranges::mismatch(expected, actual).in1 - expected.begin());
  while (at > 0 && !starts_character(expected[at])) --at;
  std::size_t from = at - std::min(at, context);
  while (from > 0 && !starts_character(expected[from])) --from;
  const auto character =
      1 + std::ranges::count_if(std::string_view(expected).substr(0, at), starts_character);
  const auto side = [&](const std::string& text) {
    return fmt::format("at {}{}character {}: {}{}", place, place.empty() ? "" : ", ", character,
                       from > 0 ? "..." : "", show(text.substr(from), most_shown_whole));
  };
  return {.expected = side(expected), .actual = side(actual)};
}

Mismatch show_parting(const Parting& parting) {
  const auto& [pointer, expected, actual] = parting;
  const std::string place = pointer.to_string();
  const bool strings =
      expected != nullptr && actual != nullptr && expected->is_string() && actual->is_string();
  if (strings && !(is_short(expected) && is_short(actual)))
    return show_strings(place, expected->get_ref<const std::string&>(),
                        actual->get_ref<const std::string&>());
  const std::string where = place.empty() ? "" : "at " + place + ": ";
  return {.expected = where + show_part(expected), .actual = where + show_part(actual)};
}

}  // namespace

std::optional<Mismatch> difference(const std::optional<Json>& expected, const std::optional<Json>& actual,
                                   const Tolerance& tolerance) {
  const Parting whole{Json::json_pointer(), expected ? &*expected : nullptr, actual ? &*actual : nullptr};
  const std::optional<Parting> parting = first_parting(whole.expected, whole.actual, tolerance);
  if (!parting) return std::nullopt;
  // With a tolerance, numbers that differ may agree, so the eye could not find the one at fault.
  const bool by_eye = is_short(whole.expected) && is_short(whole.actual) && !tolerance.any();
  Mismatch shown = show_parting(by_eye ? whole : *parting);
  if (tolerance.any() && parting->expected != nullptr && parting->expected->is_number()) {
    const double allowed =
        std::max(tolerance.absolute, tolerance.relative * std::abs(parting->expected->get<double>()));
    shown.expected += fmt::format(", within {:.6g}", allowed);
  }
  return shown;
}

}  // namespace weft::cli
