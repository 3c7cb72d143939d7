#include "replay/output_file.hpp"

#include "scenario/wording.hpp"

#include <algorithm>
#include <cctype>
#include <filesystem>

namespace weft::cli {
namespace {

/// `--trace *.json` is an easy slip, and would make an output of the first scenario.
bool holds_input(const std::string& path) {
  constexpr std::size_t most_read = 65'536;
  std::error_code missing;
  if (!std::filesystem::is_regular_file(path, missing)) return false;
  std::string head(most_read, ' ');
  std::ifstream(path).read(head.data(), most_read);
  const auto has_format = [&](std::string_view key) {
    const std::size_t at = head.find(key);
    if (at == std::string::npos) return false;
    const std::size_t value = head.find_first_not_of(" \t\r\n:", at + key.size());
    return value != std::string::npos && std::isdigit(static_cast<unsigned char>(head[value])) != 0;
  };
  return head.starts_with("SQLite format 3") || has_format(R"("scenario")") ||
         has_format(R"("experiment")") || has_format(R"("pattern")");
}

}  // namespace

bool OutputFile::open(std::vector<std::string>& taken) {
  if (path_.empty()) return true;
  const auto is_this = [&](const std::string& other) {
    std::error_code missing;
    return other == path_ || std::filesystem::equivalent(other, path_, missing);
  };
  if (std::ranges::any_of(taken, is_this)) return refuse("it would overwrite an input, or another output");
  if (holds_input(path_)) return refuse("it would overwrite a scenario, an experiment, a pattern or a store");
  taken.push_back(path_);
  file_.open(path_);
  return file_ || refuse(std::generic_category().message(errno));
}

bool OutputFile::close() {
  return path_.empty() || file_.flush() || refuse(std::generic_category().message(errno));
}

bool OutputFile::refuse(const std::string& cause) {
  err_ << printable(path_) << ": cannot write the " << what_ << ": " << cause << '\n';
  return false;
}

}  // namespace weft::cli
