// What <weft/experiment.hpp> declares.

#include <weft/experiment.hpp>

#include "experiment/exports.hpp"
#include "experiment/output_folder.hpp"
#include "experiment/study.hpp"
#include "experiment/tables.hpp"
#include "scenario/wording.hpp"

namespace weft::cli {
namespace {

ExperimentResult experiment_for_host(const std::filesystem::path& file,
                                     const std::function<std::string()>& read, const ExperimentGraph& graph,
                                     const ExperimentOptions& options) {
  ExperimentResult made;
  try {
    const Experiment experiment =
        parse_experiment(read(), files_in(file.parent_path()), graph ? Nodes::file_and_host : Nodes::file);
    std::optional<OutputFolder> folder;
    if (options.directory) folder.emplace(*options.directory, file, experiment);
    const Results results = run_study(experiment, {.name = file.stem(),
                                                   .first_seed = options.seed,
                                                   .seeds = options.seeds,
                                                   .jobs = options.jobs,
                                                   .host = {graph, options.configure}});
    made.json = to_json(results);
    made.tables = to_text(results);
    made.checks = results.checks;
    for (const std::string& warning : results.warnings) made.warnings.push_back(visible(warning));
    for (const FailedClaim& failure : results.failures)
      made.failures.push_back(message_at(file, failure.line, failure.cause));
    if (folder) folder->write(results);
  } catch (const BadFile& bad) {
    made.failures.push_back(message_at(file, bad.line(), bad.what()));
  } catch (const Runaway& runaway) {
    made.failures.push_back(message_at(file, 0, runaway.what()));
  } catch (const Error& error) {
    made.failures.push_back(message_at(file, 0, error.what()));
  }
  return made;
}

}  // namespace
}  // namespace weft::cli

namespace weft {

std::string ExperimentResult::report() const { return cli::join(failures, "\n"); }

ExperimentResult experiment_file(const std::string& path, const ExperimentGraph& graph,
                                 const ExperimentOptions& options) {
  return cli::experiment_for_host(path, [&] { return cli::read_file(path); }, graph, options);
}

ExperimentResult experiment_text(std::string_view text, const ExperimentGraph& graph,
                                 const ExperimentOptions& options) {
  return cli::experiment_for_host("experiment", [&] { return std::string(text); }, graph, options);
}

}  // namespace weft
