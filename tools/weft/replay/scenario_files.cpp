#include "replay/scenario_files.hpp"

#include "scenario/source.hpp"

#include <boost/algorithm/string/predicate.hpp>

#include <algorithm>
#include <filesystem>

namespace weft::cli {
namespace {

constexpr std::size_t most_entries_searched = 1'000'000;

bool may_be_scenario(const std::filesystem::directory_entry& entry) {
  const std::string ending = entry.path().extension();
  if (!boost::iequals(ending, ".json") && !boost::iequals(ending, ".jsonc")) return false;
  std::error_code unknown;
  // A link that leads nowhere is reported, and a pipe would never end.
  if (!entry.is_regular_file(unknown)) return !entry.exists(unknown);
  try {
    const Source root = parse_source(read_file(entry.path()));
    return root.find("scenario") != nullptr ||
           (root.find("steps") != nullptr && root.find("experiment") == nullptr);
  } catch (const BadFile&) {
    return true;
  }
}

}  // namespace

std::vector<std::string> scenario_files(const std::string& folder) {
  std::vector<std::string> files;
  try {
    std::size_t searched = 0;
    for (std::filesystem::recursive_directory_iterator entry(folder); entry != end(entry); ++entry) {
      if (++searched > most_entries_searched) throw BadFile(0, "the folder holds more than 1,000,000 files");
      if (entry->path().filename().string().starts_with('.')) {
        entry.disable_recursion_pending();
      } else if (may_be_scenario(*entry)) {
        files.push_back(entry->path());
      }
    }
  } catch (const std::filesystem::filesystem_error& error) {
    throw BadFile(0, "cannot read the folder, or one in it: " + error.code().message());
  }
  if (files.empty()) throw BadFile(0, "there is no scenario file (*.json) in this folder");
  std::ranges::sort(files);
  return files;
}

}  // namespace weft::cli
