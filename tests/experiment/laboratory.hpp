#pragma once

#include "experiment/command.hpp"

#include <weft/options.hpp>

#include <doctest/doctest.h>
#include <nlohmann/json.hpp>

#include <filesystem>
#include <string>

namespace weft::cli {

/// Runs `weft experiment` on files in a folder of its own.
class Laboratory {
 protected:
  Laboratory();
  ~Laboratory();

  /// Returns the exit code.
  int conduct(const std::string& text, ExperimentCommand command = {.file = "", .json = true});
  /// Runs an experiment that must succeed, and keeps its JSON in `results_`.
  void measure(const Json& experiment);
  void save(const std::string& name, const std::string& text) const;

  /// The mean over the seeds. `row` is a place in the JSON's `variants`, and a group is named by its kind and
  /// its name.
  [[nodiscard]] double figure(std::size_t row, const std::string& group, const std::string& name) const;
  /// Checks that the latest run wrote those words to standard error.
  void check_said(const std::string& words) const;
  void check_refused(const Json& patch, const std::string& message, int code = 2);

  /// One lane, whose events take 1 ms each, with the patch's fields in place of its own.
  static Json queue(const Json& patch);
  /// A patch that gives `queue` that one flow.
  static Json arrival(const std::string& text);
  /// A file of examples/experiments, cut down to a few seconds under one seed.
  static Json example(const std::string& name);

  std::filesystem::path folder_;
  std::string out_, err_;
  Json results_;
};

}  // namespace weft::cli
