#pragma once

#include "experiment/results.hpp"

#include <filesystem>

namespace weft::cli {

/// The folder that gets results.csv, results.json and report.html. Its calls throw `BadFile`.
class OutputFolder {
 public:
  /// Make it before the run, so that no work is lost to a place that cannot be written. It refuses to
  /// overwrite the experiment's file, or one of its traces.
  OutputFolder(std::filesystem::path folder, const std::filesystem::path& file, const Experiment& experiment);

  void write(const Results& results) const;
  [[nodiscard]] std::filesystem::path report() const;

 private:
  std::filesystem::path folder_;
};

}  // namespace weft::cli
