#include "experiment/output_folder.hpp"

#include "experiment/exports.hpp"
#include "experiment/report.hpp"
#include "scenario/wording.hpp"

#include <fmt/core.h>

#include <fstream>

namespace weft::cli {
namespace {

namespace fs = std::filesystem;

struct OutputFile {
  const char* name;
  std::string (*text)(const Results&);
};

constexpr std::array output_files{OutputFile{"results.csv", to_csv}, OutputFile{"results.json", to_json_text},
                                  OutputFile{"report.html", to_html}};

[[noreturn]] void cannot_write(const fs::path& path,
                               const std::string& cause = std::generic_category().message(errno)) {
  throw BadFile(0, fmt::format("cannot write {}: {}", quote(path.string()), cause));
}

}  // namespace

OutputFolder::OutputFolder(fs::path folder, const fs::path& file, const Experiment& experiment)
    : folder_(std::move(folder)) {
  std::error_code failure;
  fs::create_directories(folder_, failure);
  if (failure) cannot_write(folder_, failure.message());
  for (const OutputFile& output : output_files) {
    const fs::path path = folder_ / output.name;
    if (fs::equivalent(path, file, failure)) cannot_write(path, "it is the experiment file");
    for (const Flow& flow : experiment.flows) {
      const auto* recorded = std::get_if<RecordedCalls>(&flow.calls);
      if (recorded != nullptr && fs::equivalent(path, file.parent_path() / recorded->file, failure))
        cannot_write(path, "it is one of the experiment's traces");
    }
    const bool existed = fs::exists(path, failure);
    if (!std::ofstream(path, std::ios::app)) cannot_write(path);
    if (!existed) fs::remove(path, failure);
  }
}

void OutputFolder::write(const Results& results) const {
  for (const OutputFile& output : output_files) {
    std::ofstream file(folder_ / output.name, std::ios::binary);
    if (!(file << output.text(results) << std::flush)) cannot_write(folder_ / output.name);
  }
}

fs::path OutputFolder::report() const { return folder_ / output_files.back().name; }

}  // namespace weft::cli
