#pragma once

// The results as text: tables for people, and CSV and JSON for programs.

#include "experiment/figures.hpp"

namespace weft::cli {

/// Its first two columns hold names, and the others figures. The variant is named in its first row only.
struct Table {
  std::string caption;
  std::vector<std::string> heads;
  std::vector<std::vector<std::string>> rows{};
};

/// Three significant digits, or a whole number.
std::string rounded(double value);
/// What was run, and how to read the tables.
std::string legend_of(const Results& results);
/// The groups of a variant that a person is shown: of each kind, those with the most work.
std::vector<Group> busiest_groups(const VariantResult& variant);
std::vector<Table> tables_of(const Results& results);

std::string to_text(const Results& results);
std::string to_csv(const Results& results);
Json to_json(const Results& results);

}  // namespace weft::cli
