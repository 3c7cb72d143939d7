#include "experiment/command.hpp"

#include "experiment/exports.hpp"
#include "experiment/output_folder.hpp"
#include "experiment/study.hpp"
#include "experiment/tables.hpp"
#include "scenario/wording.hpp"

#include <fmt/core.h>

#include <ostream>

namespace weft::cli {
namespace {

constexpr int experiment_failed = 1;
constexpr int bad_input = 2;

/// Says how far the work is: on one line of a terminal, or else on a new line now and then.
class Progress {
 public:
  Progress(std::ostream& err, bool terminal) : err_(err), terminal_(terminal) {}
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;
  ~Progress() {
    if (terminal_) err_ << "\r\x1b[K" << std::flush;
  }

  void operator()(double share, const std::string& doing) {
    const auto now = std::chrono::steady_clock::now();
    if (now - told_ < std::chrono::milliseconds(terminal_ ? 100 : 5000)) return;
    told_ = now;
    const std::string line = visible(fmt::format("{:3.0f}% {}", 100 * share, doing));
    err_ << (terminal_ ? fmt::format("\r{}\x1b[K", line) : line + '\n') << std::flush;
  }

 private:
  std::ostream& err_;
  bool terminal_;
  std::chrono::steady_clock::time_point told_;
};

Results measure(const Experiment& experiment, const ExperimentCommand& command, std::ostream& err) {
  Progress progress(err, command.terminal);
  return run_study(experiment, {.name = std::filesystem::path(command.file).stem(),
                                .first_seed = command.first_seed,
                                .seeds = command.seeds,
                                .jobs = command.jobs,
                                .progress = std::ref(progress)});
}

int conduct(const ExperimentCommand& command, std::ostream& out, std::ostream& err) {
  const std::filesystem::path file = command.file;
  const Experiment experiment = parse_experiment(read_file(file), files_in(file.parent_path()));
  std::optional<OutputFolder> folder;
  if (command.directory || !command.json)
    folder.emplace(command.directory.value_or(file.stem().string() + "-results"), file, experiment);

  const Results results = measure(experiment, command, err);
  out << (command.json ? to_json_text(results) : to_text(results)) << std::flush;
  for (const std::string& warning : results.warnings) err << "warning: " << visible(warning) << '\n';
  for (const FailedClaim& failure : results.failures)
    err << message_at(file, failure.line, failure.cause) << '\n';
  if (folder) folder->write(results);
  if (!command.json)
    out << fmt::format("\nWrote {}, with the CSV and the JSON beside it.\n",
                       visible(folder->report().string()));
  return results.failures.empty() ? 0 : experiment_failed;
}

}  // namespace

int run(const ExperimentCommand& command, std::ostream& out, std::ostream& err) {
  const auto refuse = [&](int line, const char* cause, int code) {
    err << message_at(command.file, line, cause) << '\n';
    if (command.json) out << json_line({{"error", {{"line", line}, {"cause", cause}}}});
    return code;
  };
  try {
    return conduct(command, out, err);
  } catch (const BadFile& bad) {
    return refuse(bad.line(), bad.what(), bad_input);
  } catch (const Runaway& runaway) {
    return refuse(0, runaway.what(), experiment_failed);
  }
}

}  // namespace weft::cli
