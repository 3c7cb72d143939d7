#pragma once

#include "experiment/quantities.hpp"

namespace weft::cli {

/// Recorded calls, one to a row of a CSV file.
struct CsvTrace {
  struct Row {
    /// In the file's own unit.
    double time;
    /// A number or a string for each of `columns`.
    std::vector<Json> cells;
    int line;
  };

  /// The names of the columns other than the time's, in lower case and with `_` for a space or a hyphen.
  std::vector<std::string> columns;
  /// In order of time. There is at least one.
  std::vector<Row> rows;
};

/// The header is the first row that names `time_column`. Commas, semicolons or tabs may part the cells.
/// Throws `BadFile`, with a line of `text`.
CsvTrace parse_csv_trace(std::string_view text, const std::string& time_column);

}  // namespace weft::cli
