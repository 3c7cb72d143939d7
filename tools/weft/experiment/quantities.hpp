#pragma once

// Reads the numbers and lists of an experiment file, each within its limits. Every reader throws `BadFile`.

#include "scenario/field_reader.hpp"

namespace weft::cli {

using Seconds = std::chrono::duration<double>;
using Milliseconds = std::chrono::duration<double, std::milli>;

inline constexpr Duration longest_time = std::chrono::days(365);
inline constexpr std::uint64_t max_runtimes = 64;
inline constexpr std::uint64_t max_seeds = 1000;
/// Events and edits in one trial, follow-ups included.
inline constexpr std::size_t max_work = 4'000'000;
/// Marks a `Field` that an object must have.
inline constexpr bool required_field = true;

double read_number(const Source& source, double least, double most);
std::uint64_t read_count(const Source& source, std::uint64_t least, std::uint64_t most);
/// A reader of a whole number from 1 to `most`, for `read::optional_field`.
inline auto count_up_to(std::uint64_t most) {
  return [most](const Source& source) { return read_count(source, 1, most); };
}
/// A rate, or a number that multiplies one.
double read_factor(const Source& source);
/// The exponent of a Zipf distribution.
double read_skew(const Source& source);
/// Milliseconds, up to a year.
Duration read_time(const Source& source);
/// The same, but above 0.
Duration read_span(const Source& source);
/// A list that is not empty.
const std::vector<Source>& read_items(const Source& source, std::size_t most);

/// Checks an object that takes one of several forms, and returns the place of its form in `forms`. The first
/// field of each form is the word that chooses it. `what` names such an object, and `example` shows one.
std::size_t read_form(const Source& source, const std::string& what, const std::string& example,
                      const std::vector<Fields>& forms, const Fields& common = {});

}  // namespace weft::cli
