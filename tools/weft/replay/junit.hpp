#pragma once

#include <chrono>
#include <cstdint>
#include <iosfwd>
#include <string>
#include <vector>

namespace weft::cli {

/// How the replay of one file ended.
struct FileReport {
  /// In the order of the command's exit codes.
  enum class Verdict : std::uint8_t { held, failed, bad };

  std::string file;
  Verdict verdict = Verdict::bad;
  /// Unless it held: one line, and then all that the command said of it.
  std::string summary{};
  std::string details{};
  std::chrono::duration<double> took{};
};

/// Writes JUnit's XML, with a test case for each file.
void write_junit(std::ostream& out, const std::vector<FileReport>& reports);

}  // namespace weft::cli
