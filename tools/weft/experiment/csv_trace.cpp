#include "experiment/csv_trace.hpp"

#include "scenario/wording.hpp"

#include <csv.h>
#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <functional>

namespace weft::cli {
namespace {

constexpr std::size_t max_trace_rows = 1'000'000;
constexpr std::size_t max_trace_columns = 64;
/// How many lines of titles and notes may stand above the header.
constexpr int max_lines_above_header = 20;

/// Reads the rows of a CSV text with libcsv, which it feeds a line at a time so as to know each row's line.
class CsvRows {
 public:
  CsvRows(std::string_view text, char delimiter, unsigned char options) : rest_(text) {
    csv_init(&parser_, options);
    csv_set_delim(&parser_, static_cast<unsigned char>(delimiter));
  }
  CsvRows(const CsvRows&) = delete;
  CsvRows& operator=(const CsvRows&) = delete;
  ~CsvRows() { csv_free(&parser_); }

  /// Moves to the next row that holds anything, and returns false if there is none.
  bool next() {
    while (read_row()) {
      if (std::ranges::any_of(cells_, std::not_fn(&std::string::empty))) return true;
    }
    return false;
  }
  [[nodiscard]] const std::vector<std::string>& cells() const { return cells_; }
  /// The line on which the row begins.
  [[nodiscard]] int line() const { return line_; }

 private:
  bool read_row() {
    cells_.clear();
    line_ = lines_fed_ + 1;
    for (whole_ = false; !whole_ && !rest_.empty(); ++lines_fed_) {
      const std::size_t end = std::min(rest_.find_first_of("\r\n"), rest_.size() - 1);
      const std::size_t size = end + (rest_.substr(end, 2) == "\r\n" ? 2 : 1);
      if (csv_parse(&parser_, rest_.data(), size, add_cell, end_row, this) != size)
        throw BadFile(lines_fed_ + 1, R"(a quote is out of place; inside a quoted cell, write it as "")");
      rest_.remove_prefix(size);
    }
    if (!whole_ && csv_fini(&parser_, add_cell, end_row, this) != 0)
      throw BadFile(line_, "a quoted cell is never closed");
    if (cells_.size() > max_trace_columns)
      throw BadFile(line_, fmt::format("a row may have {} cells at most", max_trace_columns));
    return whole_;
  }

  static void add_cell(void* text, std::size_t size, void* rows) {
    std::vector<std::string>& cells = static_cast<CsvRows*>(rows)->cells_;
    if (cells.size() <= max_trace_columns)
      cells.emplace_back(std::string_view(static_cast<char*>(text), size));
  }
  static void end_row(int /*terminator*/, void* rows) { static_cast<CsvRows*>(rows)->whole_ = true; }

  csv_parser parser_{};
  std::string_view rest_;
  std::vector<std::string> cells_;
  bool whole_ = false;
  int line_ = 0;
  int lines_fed_ = 0;
};

/// "Account ID" and "account_id" are one name.
std::string column_name(std::string text) {
  text.erase(0, text.find_first_not_of(' ')).erase(text.find_last_not_of(' ') + 1);
  for (char& letter : text) {
    if (letter == ' ' || letter == '-') letter = '_';
    if (letter >= 'A' && letter <= 'Z') letter = static_cast<char>(letter - 'A' + 'a');
  }
  return text;
}

struct CsvHeader {
  char delimiter;
  int line;
  /// The name of a column that has none is empty.
  std::vector<std::string> names;
};

CsvHeader find_header(std::string_view text, const std::string& time_column) {
  std::vector<std::string> widest;
  for (const char delimiter : {',', ';', '\t'}) {
    // With the wrong delimiter, quotes seem to be out of place, so this reading is not strict.
    CsvRows rows(text, delimiter, CSV_REPALL_NL);
    while (rows.next() && rows.line() <= max_lines_above_header + 1) {
      std::vector<std::string> names(rows.cells().size());
      std::ranges::transform(rows.cells(), names.begin(), column_name);
      if (std::ranges::count(names, time_column) != 0) return {delimiter, rows.line(), std::move(names)};
      if (names.size() > widest.size()) widest = std::move(names);
    }
  }
  throw BadFile(0, fmt::format("no header names the column {} ('time' chooses another; commas, semicolons or "
                               "tabs must part the cells){}",
                               quote(time_column), suggestion(time_column, widest)));
}

Json checked_text(const std::string& cell, int line) {
  Json text = cell;
  try {
    static_cast<void>(text.dump());
  } catch (const Json::type_error&) {
    throw BadFile(line, "this is not UTF-8; save the file as CSV in UTF-8");
  }
  return text;
}

/// A spreadsheet parts cells with semicolons where a comma is the decimal point.
std::string with_decimal_point(std::string cell, char delimiter) {
  if (delimiter == ';') std::ranges::replace(cell, ',', '.');
  return cell;
}

/// A cell is a number if JSON would read it as one and lose nothing, so "007" and a long id stay text. A
/// whole number is an integer however it is spelt, so that 7 and 7.0 are one key.
Json cell_value(const std::string& cell, char delimiter, int line) {
  constexpr double most_exact = 9007199254740992;
  if (cell.find_first_of("-0123456789") != 0) return checked_text(cell, line);
  const Json parsed = Json::parse(with_decimal_point(cell, delimiter), nullptr, false);
  const double number = parsed.is_number() ? parsed.get<double>() : most_exact;
  if (std::abs(number) >= most_exact) return checked_text(cell, line);
  return number == std::floor(number) ? Json(static_cast<std::int64_t>(number)) : Json(number);
}

double time_in(const std::string& cell, char delimiter, int line) {
  const std::string text = with_decimal_point(cell, delimiter);
  double time = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), time);
  if (error != std::errc() || end != text.data() + text.size() || !std::isfinite(time) || time < 0) {
    throw BadFile(line, fmt::format("the time {} must be a plain number, 0 or more, such as 1250.5, with no "
                                    "unit and no separator of thousands",
                                    quote(cell)));
  }
  return time;
}

CsvTrace::Row trace_row(const CsvRows& rows, const CsvHeader& header, const std::string& time_column) {
  CsvTrace::Row row{.time = 0, .cells = {}, .line = rows.line()};
  const std::vector<std::string>& cells = rows.cells();
  for (std::size_t column = 0; column < std::max(cells.size(), header.names.size()); ++column) {
    const bool in_header = column < header.names.size();
    const bool named = in_header && !header.names[column].empty();
    if (column < cells.size() ? !in_header && !cells[column].empty() : named) {
      throw BadFile(row.line, fmt::format("this row has {}, and the header has {}",
                                          counted(cells.size(), "cell"), header.names.size()));
    }
    if (named && header.names[column] == time_column) {
      row.time = time_in(cells[column], header.delimiter, row.line);
    } else if (named) {
      row.cells.push_back(cell_value(cells[column], header.delimiter, row.line));
    }
  }
  return row;
}

}  // namespace

CsvTrace parse_csv_trace(std::string_view text, const std::string& time_column) {
  if (text.find('\0') != std::string_view::npos)
    throw BadFile(0, "the file is UTF-16 or not text; save it as CSV in UTF-8");
  if (constexpr std::string_view mark = "\xEF\xBB\xBF"; text.starts_with(mark))
    text.remove_prefix(mark.size());
  const std::string time_name = column_name(time_column);
  const CsvHeader header = find_header(text, time_name);

  CsvTrace trace;
  for (const std::string& name : header.names) {
    if (name.empty()) continue;
    if (std::ranges::count(header.names, name) > 1)
      throw BadFile(header.line, "two columns are named " + quote(name));
    if (name != time_name) trace.columns.push_back(checked_text(name, header.line));
  }
  for (CsvRows rows(text, header.delimiter, CSV_REPALL_NL | CSV_STRICT | CSV_STRICT_FINI); rows.next();) {
    if (rows.line() <= header.line) continue;
    if (trace.rows.size() == max_trace_rows)
      throw BadFile(rows.line(), fmt::format("a trace may have {} rows at most", max_trace_rows));
    trace.rows.push_back(trace_row(rows, header, time_name));
  }
  if (trace.rows.empty()) throw BadFile(header.line, "there are no rows below the header");
  std::ranges::sort(trace.rows, {}, [](const CsvTrace::Row& row) { return std::pair(row.time, row.line); });
  return trace;
}

}  // namespace weft::cli
