#include "scenario/field_reader.hpp"

#include "scenario/wording.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

namespace weft::cli::read {
namespace {

/// In a list of lines, the line of the file that Lua's message is about.
int line_of_fault(const Source& body, std::string_view message) {
  std::ptrdiff_t line = 1;
  if (message.starts_with("lua:")) std::from_chars(message.begin() + 4, message.end(), line);
  for (const Source& item : body.items) {
    line -= 1 + std::ranges::count(text(item), '\n');
    if (line <= 0) return item.line;
  }
  return body.line;
}

}  // namespace

void wrong(const Source& source, const std::string& wanted) {
  const std::string what = source.key.empty() ? "this" : quote(source.key);
  throw BadFile(source.line, fmt::format("{} must be {}, not {}", what, wanted, show(source.json(), 60)));
}

void check_fields(const Source& object, const std::string& what,
                  std::initializer_list<const Fields*> allowed) {
  std::vector<const Field*> fields;
  for (const Fields* group : allowed) {
    for (const Field& field : *group) fields.push_back(&field);
  }
  for (const Source& member : members(object)) {
    const auto found = std::ranges::find(fields, member.key, &Field::name);
    if (found == fields.end()) {
      std::vector<std::string> valid(fields.size());
      std::ranges::transform(fields, valid.begin(), &Field::name);
      throw BadFile(member.line, fmt::format("{} has no field {}{}", what, quote(member.key),
                                             suggestion(member.key, valid)));
    }
    if ((*found)->type == Type::choice) choose(member, quote(member.key), (*found)->choices);
  }
  for (const Field* field : fields) {
    if (field->required && object.find(field->name) == nullptr) {
      throw BadFile(object.line, fmt::format("{} needs the field {}", what, quote(field->name)));
    }
  }
}

std::size_t choose(const Source& source, const std::string& what, const std::vector<std::string>& choices) {
  if (!source.value.is_string()) wrong(source, "one of " + join(choices));
  const std::string word = text(source);
  const auto found = std::ranges::find(choices, word);
  if (found == choices.end()) {
    throw BadFile(source.line,
                  fmt::format("{} cannot be {}{}", what, quote(word), suggestion(word, choices)));
  }
  return static_cast<std::size_t>(found - choices.begin());
}

bool says(const Source& object, std::string_view key, std::string_view word) {
  const Source* found = object.find(key);
  return found != nullptr && text(*found) == word;
}

const std::vector<Source>& members(const Source& source) {
  if (!source.value.is_object()) wrong(source, "an object");
  return source.items;
}

const std::vector<Source>& list(const Source& source) {
  if (!source.value.is_array()) wrong(source, "a list");
  return source.items;
}

bool boolean(const Source& source) {
  if (!source.value.is_boolean()) wrong(source, "true or false");
  return source.value.get<bool>();
}

std::uint64_t integer(const Source& source) {
  const double real = source.value.is_number_float() ? source.value.get<double>() : 0;
  const bool whole = real == std::floor(real) && real < 1e19;
  if (!source.value.is_number() || source.value.get<double>() < 0 || !whole) {
    wrong(source, "a whole number, 0 or more");
  }
  return source.value.get<std::uint64_t>();
}

int signed_integer(const Source& source) {
  constexpr double most = 1e9;
  const double real = source.value.is_number() ? source.value.get<double>() : 0.5;
  if (real != std::floor(real) || std::abs(real) > most) wrong(source, "a whole number, from -1e9 to 1e9");
  return static_cast<int>(real);
}

Duration milliseconds(const Source& source) {
  constexpr double most = 1e12;
  const double count = source.value.is_number() ? source.value.get<double>() : -1;
  if (count < 0 || count > most) wrong(source, "a number of milliseconds, from 0 to 1e12");
  const double whole = std::floor(count);
  return std::chrono::milliseconds(std::llround(whole)) + Duration(std::llround((count - whole) * 1e6));
}

std::string text(const Source& source) {
  if (source.value.is_number_integer()) return source.value.dump();
  if (!source.value.is_string()) wrong(source, "a string");
  return source.value.get<std::string>();
}

std::vector<std::string> texts(const Source& source) {
  std::vector<std::string> made;
  for (const Source& item : list(source)) made.push_back(text(item));
  return made;
}

Address address(const Source& source) {
  try {
    return {text(source)};
  } catch (const Error& error) {
    throw BadFile(source.line, error.what());
  }
}

std::vector<Address> addresses(const Source& source) {
  std::vector<Address> made;
  for (const Source& item : list(source)) made.push_back(address(item));
  return made;
}

std::string name(const Source& source) {
  const Address whole = address(source);
  if (whole != whole.document()) {
    throw BadFile(source.line,
                  quote(text(source)) + " cannot be a name: a name is a whole document, with no '/'");
  }
  return whole.str();
}

std::string space(const Source& source) {
  std::string made = text(source);
  if (made.empty() || made.find_first_of(":@/") != std::string::npos) wrong(source, "the name of a space");
  address({.value = made + ":id", .line = source.line});
  return made;
}

Phases phases(const Source& source) {
  std::array<bool, 3> runs{};
  for (const Source& item : list(source)) runs.at(choose(item, "a phase", phase_names())) = true;
  return {.pure = runs[0], .render = runs[1], .user = runs[2]};
}

Lanes lanes(const Source& source) { return static_cast<Lanes>(choose(source, "'lanes'", lane_policies())); }

TransitionOptions transition_options(const Source& object) {
  TransitionOptions made;
  made.priority = optional_field(object, "priority", signed_integer).value_or(made.priority);
  made.deadline = optional_field(object, "deadline", milliseconds).value_or(made.deadline);
  return made;
}

std::shared_ptr<const Body> Bodies::read(const Source& source, const std::string& prelude) {
  if (!source.value.is_string() && !source.value.is_array())
    wrong(source, "Lua, as a string or a list of lines");
  const std::string lua = prelude + (source.value.is_array() ? join(texts(source), "\n") : text(source));
  if (const auto known = known_.find(lua); known != known_.end()) return known->second;
  try {
    auto body = std::make_shared<const Body>(Body{.text = lua, .script = sandbox_.compile(lua)});
    return known_[body->text] = body;
  } catch (const Error& error) {
    throw BadFile(line_of_fault(source, error.message()), "the Lua does not compile: " + error.message());
  }
}

Source key_of(const Source& member) { return {.value = member.key, .line = member.line}; }

}  // namespace weft::cli::read
