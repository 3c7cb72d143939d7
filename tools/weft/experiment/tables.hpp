#pragma once

// The results as text for people.

#include "experiment/results.hpp"

namespace weft::cli {

struct Table {
  std::string caption;
  std::vector<std::string> heads;
  /// How many of the first columns hold names. The others hold figures.
  std::size_t names = 2;
  /// A row's first cell is empty if the row belongs with the one above.
  std::vector<std::vector<std::string>> rows{};
};

/// The text with every control character, tabs too, and broken UTF-8 spelt out.
std::string visible(std::string_view text);
/// Such as "load.json:12: cause", fit for a terminal.
std::string message_at(const std::string& file, int line, const std::string& cause);

/// What was run, and how to read the tables.
std::string legend_of(const Results& results);
/// Such as "All 3 expectations held.", or nothing if the file has none.
std::string verdict_of(const Results& results);
/// A figure's mean and standard deviation, or "-" if no seed gave it.
std::string figure_text(const Figures& figures, const std::string& figure);
/// The groups of a case that a person is shown: of each kind, those with the most work.
std::vector<Group> busiest_groups(const CaseResult& result);

/// A row for each series. It needs an axis of numbers.
Table saturation_table(const Results& results);
/// A row for each case. It needs an axis.
Table sweep_table(const Results& results);
/// Rows for the groups of each case at the point that is shown in detail.
std::vector<Table> detail_tables(const Results& results);

std::string to_text(const Results& results);

}  // namespace weft::cli
