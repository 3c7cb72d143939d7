#include "replay/junit.hpp"

#include "scenario/wording.hpp"

#include <fmt/core.h>
#include <boost/algorithm/string/replace.hpp>
#include <boost/property_tree/xml_parser.hpp>

#include <algorithm>
#include <filesystem>
#include <sstream>

namespace weft::cli {
namespace {

using boost::property_tree::ptree;

/// XML has no way to spell a control character, U+FFFE or U+FFFF.
std::string xml_line(std::string_view text) {
  return boost::replace_all_copy(boost::replace_all_copy(printable(text), "\uFFFE", "\\ufffe"), "\uFFFF",
                                 "\\uffff");
}

std::string xml_lines(const std::string& text) {
  std::string made;
  std::istringstream lines(text);
  for (std::string line; std::getline(lines, line);) made += xml_line(line) + '\n';
  return made;
}

ptree test_case(const FileReport& report) {
  const std::string folder = std::filesystem::path(report.file).parent_path();
  ptree made;
  made.put("<xmlattr>.name", xml_line(report.file));
  made.put("<xmlattr>.classname", xml_line(folder.empty() ? "scenarios" : folder));
  made.put("<xmlattr>.file", xml_line(report.file));
  made.put("<xmlattr>.time", fmt::format("{:.3f}", report.took.count()));
  if (report.verdict == FileReport::Verdict::held) return made;
  ptree& fault = made.put(report.verdict == FileReport::Verdict::failed ? "failure" : "error",
                          xml_lines(report.details));
  fault.put("<xmlattr>.message", xml_line(report.summary));
  return made;
}

void put_totals(ptree& element, const std::vector<FileReport>& reports) {
  const auto count = [&](FileReport::Verdict verdict) {
    return std::to_string(std::ranges::count(reports, verdict, &FileReport::verdict));
  };
  std::chrono::duration<double> took{};
  for (const FileReport& report : reports) took += report.took;
  element.put("<xmlattr>.name", "weft replay");
  element.put("<xmlattr>.tests", std::to_string(reports.size()));
  element.put("<xmlattr>.failures", count(FileReport::Verdict::failed));
  element.put("<xmlattr>.errors", count(FileReport::Verdict::bad));
  element.put("<xmlattr>.time", fmt::format("{:.3f}", took.count()));
}

}  // namespace

void write_junit(std::ostream& out, const std::vector<FileReport>& reports) {
  ptree document;
  ptree& suites = document.put_child("testsuites", {});
  put_totals(suites, reports);
  ptree& suite = suites.put_child("testsuite", {});
  put_totals(suite, reports);
  for (const FileReport& report : reports) suite.add_child("testcase", test_case(report));
  // The library would throw if `out` failed, and the caller has a better message for that.
  std::ostringstream text;
  write_xml(text, document, boost::property_tree::xml_writer_make_settings<std::string>(' ', 2));
  out << text.str();
}

}  // namespace weft::cli
