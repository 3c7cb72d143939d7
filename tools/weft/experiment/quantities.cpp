#include "experiment/quantities.hpp"

#include "scenario/wording.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace weft::cli {
namespace {

bool is_number_within(const Source& source, double least, double most) {
  return source.value.is_number() && source.value.get<double>() >= least &&
         source.value.get<double>() <= most;
}

}  // namespace

double read_number(const Source& source, double least, double most) {
  if (!is_number_within(source, least, most))
    read::wrong(source, fmt::format("a number, from {:g} to {:g}", least, most));
  return source.value.get<double>();
}

std::uint64_t read_count(const Source& source, std::uint64_t least, std::uint64_t most) {
  if (!is_number_within(source, static_cast<double>(least), static_cast<double>(most)) ||
      std::fmod(source.value.get<double>(), 1) != 0)
    read::wrong(source, fmt::format("a whole number, from {} to {}", least, most));
  return source.value.get<std::uint64_t>();
}

double read_factor(const Source& source) { return read_number(source, 1e-6, 1e9); }

double read_skew(const Source& source) { return read_number(source, 0, 10); }

Duration read_time(const Source& source) {
  const Duration time = read::milliseconds(source);
  if (time > longest_time) read::wrong(source, "a year at most");
  return time;
}

Duration read_span(const Source& source) {
  const Duration time = read_time(source);
  if (time == Duration{}) read::wrong(source, "a number of milliseconds above 0");
  return time;
}

const std::vector<Source>& read_items(const Source& source, std::size_t most) {
  if (read::list(source).empty() || source.items.size() > most)
    read::wrong(source, fmt::format("a list of 1 to {} items", most));
  return source.items;
}

std::size_t read_form(const Source& source, const std::string& what, const std::string& example,
                      const std::vector<Fields>& forms, const Fields& common) {
  if (!source.value.is_object()) read::wrong(source, fmt::format("{}, such as {}", what, example));
  const auto form =
      std::ranges::find_if(forms, [&](const Fields& known) { return source.find(known[0].name); });
  if (form != forms.end()) {
    read::check_fields(source, fmt::format("{} with {}", what, quote((*form)[0].name)), {&*form, &common});
    return static_cast<std::size_t>(form - forms.begin());
  }
  // A misspelt word is the likeliest cause, and checking against every form suggests the right one.
  Fields any = common;
  std::vector<std::string> words;
  for (const Fields& known : forms) {
    any.insert(any.end(), known.begin(), known.end());
    words.push_back(quote(known[0].name));
  }
  for (Field& known : any) known.required = false;
  read::check_fields(source, what, {&any});
  throw BadFile(source.line, fmt::format("{} needs one of {}", what, join(words)));
}

}  // namespace weft::cli
