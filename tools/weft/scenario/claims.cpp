#include "scenario/claims.hpp"

#include "scenario/field_reader.hpp"

#include <algorithm>
#include <stdexcept>

namespace weft::cli::read {
namespace {

Range range(const Source& source) {
  if (source.value.is_number()) return {.min = integer(source), .max = integer(source)};
  if (!source.value.is_object()) wrong(source, R"(a count: a number, or {"min": N, "max": N})");
  static const Fields bounds{{"min", Type::integer, ""}, {"max", Type::integer, ""}};
  check_fields(source, "a count", {&bounds});
  Range made;
  if (const Source* min = source.find("min")) made.min = integer(*min);
  if (const Source* max = source.find("max")) made.max = integer(*max);
  if (made.min > made.max) throw BadFile(source.line, "'min' is greater than 'max'");
  return made;
}

/// Adds the claims of one member of an expectation that maps subjects to values.
void add_member_checks(const std::string& key, const Source& member, std::vector<Check>& made) {
  const bool by_address = key == "values" || key == "stored" || key == "labels";
  Check check{.key = key, .line = member.line};
  check.subject = by_address ? address(key_of(member)).str() : name(key_of(member));
  if (key == "events") {
    for (const Source& count : members(member)) {
      check.line = count.line;
      check.state = static_cast<EventState>(choose(key_of(count), "the state of an event", event_states()));
      check.range = range(count);
      made.push_back(check);
    }
    return;
  }
  if (key == "runs" || key == "registered" || key == "set_aside") {
    check.range = range(member);
  } else if (key == "labels") {
    check.names = texts(member);
  } else if (key == "caught") {
    for (const Source& item : list(member)) check.names.push_back(name(item));
  } else if (key == "causes") {
    for (const Address& cause : addresses(member)) check.names.push_back(cause.str());
  } else {
    if (key == "seen" || key == "results") list(member);
    if (key == "suspended") boolean(member);
    if (key == "transitions") choose(member, "the state of a transition", transition_states());
    check.value = member.json();
  }
  made.push_back(std::move(check));
}

/// The names of the codes, in order. The library has no list of them, but names none past the last.
std::vector<std::string> error_codes() {
  std::vector<std::string> names;
  try {
    for (;;) names.emplace_back(to_string(static_cast<ErrorCode>(names.size())));
  } catch (const std::out_of_range&) {
    return names;
  }
}

ErrorClaim error_claim(const Source& source) {
  if (!source.value.is_object()) return {.node = name(source)};
  check_fields(source, "an error", {&error_fields()});
  if (source.items.empty()) throw BadFile(source.line, "an error needs 'node', 'code' or 'text'");
  const auto code = [](const Source& word) {
    static const std::vector<std::string> codes = error_codes();
    return static_cast<ErrorCode>(choose(word, "the code of an error", codes));
  };
  return {.node = optional_field(source, "node", name),
          .code = optional_field(source, "code", code),
          .text = optional_field(source, "text", text)};
}

Tolerance tolerance(const Source& source) {
  const auto bound = [](const Source& number) {
    if (!number.value.is_number() || number.value.get<double>() < 0) wrong(number, "a number, 0 or more");
    return number.value.get<double>();
  };
  if (!source.value.is_object()) return {.absolute = bound(source)};
  check_fields(source, "a tolerance", {&tolerance_fields()});
  return {.absolute = optional_field(source, "absolute", bound).value_or(0),
          .relative = optional_field(source, "relative", bound).value_or(0)};
}

void apply_tolerance(const Source& source, std::vector<Check>& made) {
  const Tolerance given = tolerance(source);
  const auto compares_values = [](const Check& check) {
    const std::string& key = check.key;
    return key == "values" || key == "stored" || key == "seen" || key == "last" || key == "results";
  };
  if (std::ranges::none_of(made, compares_values)) {
    throw BadFile(
        source.line,
        "'tolerance' is for the 'values', 'stored', 'seen', 'last' or 'results' of the same expectation");
  }
  for (Check& check : made) check.tolerance = given;
}

}  // namespace

std::vector<Check> checks(const Source& source) {
  check_fields(source, "an expectation", {&expectation_fields()});
  std::vector<Check> made;
  for (const Source& field : source.items) {
    const std::string& key = field.key;
    if (key == "tolerance") continue;
    if (key == "consistent") {
      if (boolean(field)) made.push_back({.key = key, .line = field.line});
    } else if (key == "errors" || key == "errors_among") {
      made.push_back({.key = key, .line = field.line});
      for (const Source& item : list(field)) made.back().errors.push_back(error_claim(item));
    } else if (key == "order" || key == "non_settling") {
      made.push_back({.key = key, .line = field.line});
      for (const Source& item : list(field)) made.back().names.push_back(name(item));
    } else if (key == "absent" || key == "unstored") {
      for (const Source& item : list(field))
        made.push_back({.key = key, .line = item.line, .subject = address(item).str()});
    } else if (key == "live" || key == "dormant") {
      for (const Source& item : list(field))
        made.push_back({.key = key, .line = item.line, .subject = name(item)});
    } else {
      for (const Source& member : members(field)) add_member_checks(key, member, made);
    }
  }
  if (const Source* given = source.find("tolerance")) apply_tolerance(*given, made);
  return made;
}

}  // namespace weft::cli::read
