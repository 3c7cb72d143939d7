#include "experiment/command.hpp"

#include "experiment/report.hpp"
#include "experiment/tables.hpp"
#include "scenario/wording.hpp"

#include <fmt/core.h>

#include <filesystem>
#include <fstream>

namespace weft::cli {
namespace {

namespace fs = std::filesystem;

constexpr int cannot_end = 1;
constexpr int bad_input = 2;
constexpr std::array<const char*, 3> outputs{"results.csv", "results.json", "report.html"};

/// Says how far the work is: on one line of a terminal, or else on a new line now and then.
class Progress {
 public:
  Progress(std::ostream& err, bool terminal) : err_(err), terminal_(terminal) {}
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;
  ~Progress() {
    if (terminal_) err_ << "\r\x1b[K" << std::flush;
  }

  void tell(double share, const std::string& doing, bool milestone) {
    const auto now = std::chrono::steady_clock::now();
    if (!milestone && now - told_ < std::chrono::milliseconds(terminal_ ? 100 : 5000)) return;
    told_ = now;
    const std::string line = printable(fmt::format("{:3.0f}% {}", 100 * share, doing));
    err_ << (terminal_ ? fmt::format("\r{}\x1b[K", line) : line + '\n') << std::flush;
  }

 private:
  std::ostream& err_;
  bool terminal_;
  std::chrono::steady_clock::time_point told_;
};

/// What may make a variant's figures mislead.
class Doubts {
 public:
  void add(const Trial& trial) {
    if (errors_ == 0) first_error_ = trial.first_error;
    errors_ += trial.errors;
    spaces_.insert(trial.spaces.begin(), trial.spaces.end());
    for (const Meter& meter : trial.meters) unfinished_ += meter.open();
  }

  void give(const Variant& variant, std::vector<std::string>& warnings) const {
    const auto warn = [&](const std::string& text) {
      warnings.push_back(fmt::format("{}: {}", quote(variant.name), text));
    };
    if (errors_ != 0)
      warn(fmt::format("{}, of which the first was: {}", counted(errors_, "error"), first_error_));
    if (unfinished_ != 0)
      warn(fmt::format("{} of its events and edits never ended, and the times leave those out", unfinished_));
    for (const auto& [space, latency] : variant.latency) {
      if (space == "*" || spaces_.contains(space)) continue;
      warn(fmt::format("nothing was committed to {}, which has a latency{}", quote(space),
                       suggestion(space, {spaces_.begin(), spaces_.end()})));
    }
  }

 private:
  std::uint64_t errors_ = 0;
  std::string first_error_;
  std::size_t unfinished_ = 0;
  std::set<std::string> spaces_;
};

void measure(const Experiment& experiment, Results& results, Progress progress) {
  const auto trials = static_cast<double>(experiment.variants.size() * results.seeds);
  double done = 0;
  for (const Variant& variant : experiment.variants) {
    VariantResult& result = results.variants.emplace_back(VariantResult{.name = variant.name});
    Doubts doubts;
    for (std::uint64_t i = 0; i < results.seeds; ++i, ++done) {
      const std::uint64_t seed = results.first_seed + i;
      const std::string doing = fmt::format("variant {}, seed {}", quote(variant.name), seed);
      progress.tell(done / trials, doing, i == 0);
      try {
        const Trial trial = run_trial(experiment, variant, seed, [&](double share) {
          progress.tell((done + share) / trials, doing, false);
        });
        result.add(trial);
        doubts.add(trial);
      } catch (const Runaway& runaway) {
        throw Runaway(fmt::format("{}: {}", doing, runaway.what()));
      }
    }
    doubts.give(variant, results.warnings);
  }
}

[[noreturn]] void cannot_write(const fs::path& path, const std::string& cause) {
  throw BadFile(0, fmt::format("cannot write {}: {}", quote(path.string()), cause));
}

/// Before the run, so that no work is lost to a place that cannot be written.
void prepare(const fs::path& directory, const std::string& input) {
  std::error_code failure;
  fs::create_directories(directory, failure);
  if (failure) cannot_write(directory, failure.message());
  for (const char* name : outputs) {
    const fs::path path = directory / name;
    if (fs::equivalent(path, input, failure)) cannot_write(path, "it is the experiment file");
    const bool existed = fs::exists(path, failure);
    if (!std::ofstream(path, std::ios::app)) cannot_write(path, std::generic_category().message(errno));
    if (!existed) fs::remove(path, failure);
  }
}

void write(const fs::path& path, const std::string& text) {
  std::ofstream file(path, std::ios::binary);
  if (!(file << text << std::flush)) cannot_write(path, std::generic_category().message(errno));
}

void conduct(const ExperimentCommand& command, std::ostream& out, std::ostream& err) {
  const Experiment experiment = parse_experiment(read_file(command.file));
  const std::string stem = fs::path(command.file).stem();
  Results results{.title = experiment.title.empty() ? stem : experiment.title,
                  .first_seed = command.first_seed.value_or(experiment.first_seed),
                  .seeds = command.seeds.value_or(experiment.seeds),
                  .duration = experiment.duration};
  if (results.seeds > max_seeds) throw BadFile(0, fmt::format("--seeds may be {} at most", max_seeds));
  const bool writes = command.directory || !command.json;
  const fs::path directory = command.directory.value_or(stem + "-results");
  if (writes) prepare(directory, command.file);

  measure(experiment, results, Progress(err, command.terminal));
  const std::string json = show(to_json(results), std::string::npos) + '\n';
  out << (command.json ? json : to_text(results)) << std::flush;
  for (const std::string& warning : results.warnings) err << "warning: " << printable(warning) << '\n';
  if (!writes) return;
  write(directory / outputs[0], to_csv(results));
  write(directory / outputs[1], json);
  write(directory / outputs[2], to_html(results));
  const std::string report = printable((directory / outputs[2]).string());
  if (!command.json) out << fmt::format("\nWrote {}, with the CSV and the JSON beside it.\n", report);
}

}  // namespace

int run(const ExperimentCommand& command, std::ostream& out, std::ostream& err) {
  const auto refuse = [&](int line, const char* cause, int code) {
    err << printable(fmt::format("{}: {}", place(command.file, line), cause)) << '\n';
    if (command.json) out << show({{"error", {{"line", line}, {"cause", cause}}}}, std::string::npos) << '\n';
    return code;
  };
  try {
    conduct(command, out, err);
    return 0;
  } catch (const BadFile& bad) {
    return refuse(bad.line(), bad.what(), bad_input);
  } catch (const Runaway& runaway) {
    return refuse(0, runaway.what(), cannot_end);
  }
}

}  // namespace weft::cli
