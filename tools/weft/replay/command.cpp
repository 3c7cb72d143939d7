#include "replay/command.hpp"

#include "replay/narrator.hpp"
#include "replay/probes.hpp"
#include "replay/replay.hpp"
#include "scenario/source.hpp"
#include "scenario/wording.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <filesystem>
#include <fstream>
#include <sstream>

namespace weft::cli {
namespace {

constexpr int held = 0;
constexpr int failed = 1;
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
      summary["messages"].push_back(reported.error.message());
    }
  }
  return runtimes;
}

class Session {
 public:
  Session(const ReplayCommand& command, std::ostream& out, std::ostream& err, TraceFile* trace)
      : command_(command), out_(out), err_(err), trace_(trace), questions_(std::in_place, command) {}

  /// Those of the latest replay.
  [[nodiscard]] const Questions& questions() const { return *questions_; }

  int replay_file(const std::string& file) {
    Json line{{"file", file}, {"runtimes", Json::object()}};
    int code = bad_input;
    const auto refuse = [&](int at, const std::string& cause) {
      out_.flush();
      err_ << printable(place(file, at) + ": " + cause) << '\n';
      line["error"] = {{"line", at}, {"cause", cause}};
    };
    try {
      code = replay_seeds(file, parse_scenario(read_file(file)), line);
    } catch (const BadFile& bad) {
      refuse(bad.line(), bad.what());
    } catch (const Error& error) {
      refuse(0, error.what());
    }
    line["ok"] = code == held;
    if (command_.json) out_ << show(line, std::string::npos) << '\n';
    out_.flush();
    return code;
  }

 private:
  ReplayResult replay_once(const std::string& file, const Scenario& scenario, std::uint64_t seed) {
    ReplayOptions options{
        .seed = seed, .store = command_.store, .check_invariants = command_.check_invariants};
    options.observers.push_back(&questions_.emplace(command_));
    if (trace_ != nullptr) {
      trace_->begin(file);
      options.observers.push_back(trace_);
    }
    if (command_.json || command_.files.size() > 1 || command_.seeds > 1) return replay(scenario, options);
    Narrator narrator(out_, scenario);
    options.observers.push_back(&narrator);
    ReplayResult result = replay(scenario, options);
    narrator.finish_step();
    out_ << '\n';
    return result;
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

  int replay_seeds(const std::string& file, const Scenario& scenario, Json& line) {
    std::uint64_t seed = command_.seed.value_or(scenario.seed);
    ReplayResult result = replay_once(file, scenario, seed);
    for (std::uint64_t tried = 1; tried < command_.seeds && result.failures.empty(); ++tried) {
      result = replay_once(file, scenario, ++seed);
    }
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
    out_.flush();
    for (std::size_t i = 0; i < std::min(result.failures.size(), most_failures_shown); ++i)
      print_failure(err_, file, result.failures[i]);
    questions_->check_answered();
    const bool ok = result.failures.empty();
    const std::string passed = counted(result.checks, "check") + (scenario.audit ? " and the audit" : "") +
                               (command_.seeds > 1 ? ", under " + counted(command_.seeds, "seed") : "");
    const std::string detail =
        ok ? passed : fmt::format("{}, under seed {}", counted(result.failures.size(), "failure"), seed);
    if (!command_.json)
      out_ << printable(fmt::format("{} {} ({})", ok ? "ok  " : "FAIL", file, detail)) << '\n';
    return ok ? held : failed;
  }

  const ReplayCommand& command_;
  std::ostream& out_;
  std::ostream& err_;
  TraceFile* trace_;
  std::optional<Questions> questions_;
};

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

/// A file that the command writes, if it has a path.
class Output {
 public:
  Output(const std::string& path, const char* what, std::ostream& err)
      : path_(path), what_(what), err_(err) {}

  /// Says why if it returns false, as `close` does.
  bool open(const std::vector<std::string>& taken) {
    if (path_.empty()) return true;
    const auto is_this = [&](const std::string& other) {
      std::error_code missing;
      return other == path_ || std::filesystem::equivalent(other, path_, missing);
    };
    if (std::ranges::any_of(taken, is_this))
      return refuse("it would overwrite an input, or the other output");
    if (holds_input(path_))
      return refuse("it would overwrite a scenario, an experiment, a pattern or a store");
    file_.open(path_);
    return file_ || refuse(std::generic_category().message(errno));
  }
  bool close() { return path_.empty() || file_.flush() || refuse(std::generic_category().message(errno)); }
  std::ostream& stream() { return file_; }

 private:
  bool refuse(const std::string& cause) {
    err_ << printable(path_) << ": cannot write the " << what_ << ": " << cause << '\n';
    return false;
  }

  const std::string& path_;
  const char* what_;
  std::ostream& err_;
  std::ofstream file_;
};

int replay_files(const ReplayCommand& command, std::ostream& out, Session& session) {
  int worst = held;
  std::size_t passed = 0;
  for (const std::string& file : command.files) {
    const int code = session.replay_file(file);
    passed += code == held ? 1 : 0;
    worst = std::max(worst, code);
  }
  if (command.files.size() > 1 && !command.json)
    out << fmt::format("{} of {} scenarios held\n", passed, command.files.size());
  return worst;
}

}  // namespace

void print_failure(std::ostream& out, const std::string& file, const Failure& failure) {
  const std::string rule = failure.rule.empty() ? "" : " (" + failure.rule + ")";
  out << printable(place(file, failure.line) + ": " + failure.subject + rule)
      << "\n  expected: " << printable(failure.expected) << "\n  actual:   " << printable(failure.actual)
      << '\n';
}

int run(const ReplayCommand& command, std::ostream& out, std::ostream& err) {
  if (!command.graph.empty() && command.files.size() != 1) {
    err << "--graph takes one scenario file\n";
    return bad_input;
  }
  std::vector<std::string> taken = command.files;
  taken.push_back(command.store);
  Output trace_file(command.trace, "trace", err);
  Output graph_file(command.graph, "graph", err);
  if (!trace_file.open(taken)) return bad_input;
  taken.push_back(command.trace);
  if (!graph_file.open(taken)) return bad_input;

  std::optional<TraceFile> trace;
  if (!command.trace.empty()) trace.emplace(trace_file.stream());
  Session session(command, out, err, trace ? &*trace : nullptr);
  const int code = replay_files(command, out, session);
  if (trace) trace->close();
  if (!command.graph.empty()) {
    const std::filesystem::path ending = std::filesystem::path(command.graph).extension();
    graph_file.stream() << session.questions().graphs(ending == ".dot" || ending == ".gv");
  }
  return trace_file.close() && graph_file.close() ? code : bad_input;
}

}  // namespace weft::cli
