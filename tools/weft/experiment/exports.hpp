#pragma once

// The results for programs: CSV and JSON.

#include "experiment/results.hpp"

namespace weft::cli {

std::string to_csv(const Results& results);
Json to_json(const Results& results);
std::string to_json_text(const Results& results);
/// One line of ASCII, so that a terminal finds no control character in it.
std::string json_line(const Json& value);

}  // namespace weft::cli
