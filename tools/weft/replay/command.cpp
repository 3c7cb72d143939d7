#include "replay/command.hpp"

#include "replay/fault_watch.hpp"
#include "replay/junit.hpp"
#include "replay/narrator.hpp"
#include "replay/output_file.hpp"
#include "replay/probes.hpp"
#include "replay/replay.hpp"
#include "replay/scenario_files.hpp"
#include "replay/store_copy.hpp"
#include "scenario/source.hpp"
#include "scenario/wording.hpp"

#include <weft/terminal_text.hpp>

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>
#include <sstream>

namespace weft::cli {
namespace {

constexpr int bad_input = 2;
constexpr std::size_t most_failures_shown = 20;

Json summarise(const Scenario& scenario, const std::map<std::string, Record>& records) {
  const auto spelled = [&](const std::string& name) {
    const auto found = scenario.spellings.find(name);
    return found == scenario.spellings.end() ? name : found->second;
  };
  Json runtimes = Json::object();
  for (const auto& [name, record] : records) {
    runtimes[name] = {{"runs", Json::object()},
                      {"seen", Json::object()},
                      {"errors", Json::array()},
                      {"codes", Json::array()},
                      {"messages", Json::array()}};
  }
  for (const Step& step : scenario.steps) {
    const auto* define = step.as<step::Define>();
    if (define == nullptr || !define->definition->body || !runtimes.contains(step.on)) continue;
    const std::string name = spelled(define->definition->name);
    runtimes[step.on]["runs"][name] = 0;
    if (define->definition->kind == NodeKind::effect) runtimes[step.on]["seen"][name] = Json::array();
  }
  for (const auto& [name, record] : records) {
    Json& summary = runtimes[name];
    for (const auto& [node, count] : record.runs) summary["runs"][spelled(node)] = count;
    for (const auto& [effect, values] : record.seen) summary["seen"][spelled(effect)] = values;
    for (const Record::Reported& reported : record.errors) {
      summary["errors"].push_back(spelled(reported.error.node()));
      summary["codes"].push_back(to_string(reported.error.code()));
      summary["messages"].push_back(reported.error.message());
    }
  }
  return runtimes;
}

/// A file to replay, or else a folder that has none.
struct Input {
  std::string path;
  std::optional<BadFile> fault{};
};

std::vector<Input> find_inputs(const std::vector<std::string>& paths) {
  std::vector<Input> inputs;
  for (const std::string& path : paths) {
    try {
      std::error_code missing;
      const bool folder = std::filesystem::is_directory(path, missing);
      for (const std::string& file : folder ? scenario_files(path) : std::vector{path})
        inputs.push_back({file});
    } catch (const BadFile& bad) {
      inputs.push_back({path, bad});
    }
  }
  return inputs;
}

class Session {
 public:
  /// `alone` says that the command names one file, and no folder.
  Session(const ReplayCommand& command, bool alone, std::ostream& out, std::ostream& err, TraceFile* trace)
      : command_(command),
        narrated_(alone && !command.json && command.seeds == 1),
        out_(out),
        err_(err),
        trace_(trace),
        questions_(std::in_place, command) {}

  /// Those of the latest replay.
  [[nodiscard]] const Questions& questions() const { return *questions_; }

  FileReport replay_file(const Input& input) {
    const auto began = std::chrono::steady_clock::now();
    FileReport report{.file = input.path};
    Json line{{"file", input.path}, {"runtimes", Json::object()}};
    const auto refuse = [&](int at, const std::string& cause) {
      report.summary = printable(place(input.path, at) + ": " + cause);
      complain(report, report.summary + '\n');
      line["error"] = {{"line", at}, {"cause", cause}};
    };
    try {
      if (input.fault) throw BadFile(*input.fault);
      judge(load_scenario(input.path), report, line);
    } catch (const BadFile& bad) {
      refuse(bad.line(), bad.what());
    } catch (const Error& error) {
      refuse(0, error.what());
    }
    line["ok"] = report.verdict == FileReport::Verdict::held;
    if (command_.json) out_ << escape_controls(show(line, std::string::npos)) << '\n';
    out_.flush();
    report.took = std::chrono::steady_clock::now() - began;
    return report;
  }

 private:
  void complain(FileReport& report, const std::string& text) {
    out_.flush();
    err_ << text;
    report.details += text;
  }

  ReplayResult replay_once(const std::string& file, const Scenario& scenario, ReplayOptions options) {
    options.observers.push_back(&questions_.emplace(command_));
    if (trace_ != nullptr) {
      trace_->begin(file);
      options.observers.push_back(trace_);
    }
    if (!narrated_) return replay(scenario, options);
    Narrator narrator(out_, scenario);
    options.observers.push_back(&narrator);
    ReplayResult result = replay(scenario, options);
    narrator.finish_step();
    out_ << '\n';
    return result;
  }

  /// Returns the first seed that fails, or else the last, and its result. Only the last seed uses the store
  /// itself, so that each starts from the same data, and one that fails can be tried again.
  std::pair<std::uint64_t, ReplayResult> replay_seeds(const std::string& file, const Scenario& scenario) {
    const bool in_memory = command_.store == "memory" || command_.store.starts_with("memory:");
    std::optional<StoreCopy> copy;
    if (command_.seeds > 1 && !in_memory) copy.emplace(command_.store);
    FaultWatch faults(scenario);
    std::uint64_t seed = command_.seed.value_or(scenario.seed);
    for (std::uint64_t left = command_.seeds - 1;; --left, ++seed) {
      std::string store = command_.store;
      if (left > 0) store = copy ? copy->fresh() : "memory";
      ReplayResult result = replay_once(file, scenario,
                                        {.seed = seed,
                                         .store = store,
                                         .check_invariants = command_.check_invariants,
                                         .observers = {&faults}});
      if (result.failures.empty() && left > 0) continue;
      if (result.failures.empty()) result.failures = faults.failures();
      return {seed, std::move(result)};
    }
  }

  void tell_why(Json& line) {
    for (const auto& [runtime, answers] : questions_->answers()) {
      line["runtimes"][runtime]["why"] = answers;
      if (command_.json) continue;
      for (const auto& [name, text] : answers) {
        const std::string subject = runtime == "a" ? name : fmt::format("[{}] {}", runtime, name);
        std::istringstream lines(text);
        for (std::string said; std::getline(lines, said);)
          out_ << printable(fmt::format("{} {}", subject, said)) << '\n';
      }
    }
  }

  void judge(const Scenario& scenario, FileReport& report, Json& line) {
    const auto [seed, result] = replay_seeds(report.file, scenario);
    if (command_.json) {
      line["seed"] = seed;
      line["runtimes"] = summarise(scenario, result.records);
      line["failures"] = Json::array();
      for (const Failure& failure : result.failures) {
        line["failures"].push_back({{"line", failure.line},
                                    {"subject", failure.subject},
                                    {"expected", failure.expected},
                                    {"actual", failure.actual}});
      }
    }
    tell_why(line);
    std::ostringstream failures;
    for (std::size_t i = 0; i < std::min(result.failures.size(), most_failures_shown); ++i)
      print_failure(failures, report.file, result.failures[i]);
    complain(report, failures.str());
    questions_->check_answered();
    const bool ok = result.failures.empty();
    const std::string passed = counted(result.checks, "check") + (scenario.audit ? " and the audit" : "") +
                               (command_.seeds > 1 ? ", under " + counted(command_.seeds, "seed") : "");
    report.verdict = ok ? FileReport::Verdict::held : FileReport::Verdict::failed;
    report.summary =
        ok ? passed : fmt::format("{}, under seed {}", counted(result.failures.size(), "failure"), seed);
    if (!command_.json)
      out_ << printable(fmt::format("{} {} ({})", ok ? "ok  " : "FAIL", report.file, report.summary)) << '\n';
  }

  const ReplayCommand& command_;
  bool narrated_;
  std::ostream& out_;
  std::ostream& err_;
  TraceFile* trace_;
  std::optional<Questions> questions_;
};

}  // namespace

void print_failure(std::ostream& out, const std::string& file, const Failure& failure) {
  const std::string rule = failure.rule.empty() ? "" : " (" + failure.rule + ")";
  out << printable(place(file, failure.line) + ": " + failure.subject + rule)
      << "\n  expected: " << printable(failure.expected) << "\n  actual:   " << printable(failure.actual)
      << '\n';
}

int run(const ReplayCommand& command, std::ostream& out, std::ostream& err) {
  const std::vector<Input> inputs = find_inputs(command.files);
  const bool alone = inputs.size() == 1 && inputs[0].path == command.files[0];
  if (!command.graph.empty() && !alone) {
    err << "--graph takes one scenario file\n";
    return bad_input;
  }
  std::vector<std::string> taken{command.store};
  for (const Input& input : inputs) taken.push_back(input.path);
  OutputFile trace_file(command.trace, "trace", err);
  OutputFile graph_file(command.graph, "graph", err);
  OutputFile junit_file(command.junit, "JUnit report", err);
  if (!trace_file.open(taken) || !graph_file.open(taken) || !junit_file.open(taken)) return bad_input;

  std::optional<TraceFile> trace;
  if (!command.trace.empty()) trace.emplace(trace_file.stream());
  Session session(command, alone, out, err, trace ? &*trace : nullptr);
  std::vector<FileReport> reports;
  FileReport::Verdict worst = FileReport::Verdict::held;
  for (const Input& input : inputs)
    worst = std::max(worst, reports.emplace_back(session.replay_file(input)).verdict);
  if (!alone && !command.json) {
    out << fmt::format("{} of {} scenarios held\n",
                       std::ranges::count(reports, FileReport::Verdict::held, &FileReport::verdict),
                       reports.size());
  }

  if (trace) trace->close();
  if (!command.graph.empty()) {
    const std::filesystem::path ending = std::filesystem::path(command.graph).extension();
    graph_file.stream() << session.questions().graphs(ending == ".dot" || ending == ".gv");
  }
  if (!command.junit.empty()) write_junit(junit_file.stream(), reports);
  return trace_file.close() && graph_file.close() && junit_file.close() ? static_cast<int>(worst) : bad_input;
}

}  // namespace weft::cli
