#include "replay/probes.hpp"

#include "replay/changes.hpp"
#include "scenario/source.hpp"
#include "scenario/wording.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <ostream>

namespace weft::cli {

TraceFile::TraceFile(std::ostream& out) : out_(out) { out_ << R"({"traceEvents": [)"; }

void TraceFile::begin(const std::string& title) {
  write_all();
  title_ = title;
}

void TraceFile::close() {
  write_all();
  out_ << "\n]}\n" << std::flush;
}

void TraceFile::before_start(const Participant& who, Options& options) {
  if (const auto stopped = inspectors_.extract(who.name)) write(who.name, stopped.mapped());
  const Inspector inspector({.nodes = 0, .recording_bytes = 0});
  options = inspector.attach(std::move(options));
  inspectors_.emplace(who.name, inspector);
}

void TraceFile::write_all() {
  for (const auto& [runtime, inspector] : std::exchange(inspectors_, {})) write(runtime, inspector);
}

void TraceFile::write(const std::string& runtime, const Inspector& inspector) {
  Json trace = inspector.trace();
  const bool whole = trace.at("otherData").at("dropped") == 0;
  const std::string name =
      fmt::format("{}: {}{}", title_, runtime, whole ? "" : " (only the latest entries)");
  const Json heading{
      {"ph", "M"}, {"name", "process_name"}, {"pid", ++processes_}, {"args", {{"name", name}}}};
  out_ << (processes_ == 1 ? "\n" : ",\n") << show(heading, std::string::npos);
  const std::uint64_t earlier = arrows_;
  for (Json& event : trace.at("traceEvents")) {
    event["pid"] = processes_;
    if (event.contains("id")) event["id"] = arrows_ = earlier + event["id"].get<std::uint64_t>();
    out_ << ",\n" << show(event, std::string::npos);
  }
}

void Questions::before_start(const Participant& who, Options& options) {
  options.check_idempotency = command_.check_idempotency;
  if (command_.why.empty()) return;
  hear_changes(options, [this, runtime = who.name](const ChangeTrace& change) {
    authorship_.note(runtime, change, line_);
  });
}

bool Questions::is_read(const std::string& name, const Json& graph) const {
  for (const Json& node : graph.at("nodes")) {
    for (const Json& read : node.value("reads", Json::array())) {
      if (authorship_.concerns(name, read.get<std::string>())) return true;
    }
  }
  return false;
}

void Questions::at_end(Participant& who, Simulation& simulation) {
  ended_ = true;
  if (who.runtime && !command_.graph.empty()) graphs_[who.name] = answer(simulation, who.running().graph());
  if (command_.why.empty()) return;
  // The items of a list share the name that a scenario gives them.
  std::map<std::string, std::set<std::string>> present;
  if (who.runtime) {
    for (const NodeInfo& node : answer(simulation, who.running().nodes()))
      present[without_hash(node.name)].insert(node.name);
    for (const std::string& name : who.record.pending_transitions) present[name].insert(name);
  }
  std::map<std::string, std::string> past;
  for (const auto& [name, runs] : who.record.runs) {
    past[name] =
        fmt::format("{}, after {}", who.runtime ? "is not registered now" : "stopped with its runtime",
                    counted(runs, "run"));
  }
  for (const auto& [name, latest] : who.record.transitions) {
    if (latest.state != TransitionState::pending)
      past[name] = fmt::format("has ended: {}", to_string(latest.state));
  }
  for (const auto& [number, delivery] : who.record.deliveries)
    past.try_emplace(delivery.stream, "has no handler now");
  for (const auto& entry : present) known_.insert(entry.first);
  for (const auto& entry : past) known_.insert(entry.first);
  known_.insert(authorship_.documents().begin(), authorship_.documents().end());

  for (const std::string& asked : command_.why) {
    const std::string name = asked.starts_with("main:") ? asked.substr(5) : asked;
    std::vector<std::string> lines;
    for (const std::string& node : present[name]) lines.push_back(without_hash(who.running().why(node)));
    if (lines.empty() && past.contains(name)) lines.push_back(past[name]);
    if (auto account = authorship_.account(who.name, asked)) lines.push_back(*std::move(account));
    if (lines.empty() && who.runtime && is_read(asked, answer(simulation, who.running().graph())))
      lines.emplace_back("is read, but nothing has written it");
    if (!lines.empty()) answers_[who.name][asked] = join(lines, "\n");
  }
}

void Questions::check_answered() const {
  for (const std::string& name : command_.why) {
    const auto knows = [&](const auto& runtime) { return runtime.second.contains(name); };
    if (!ended_ || std::ranges::any_of(answers_, knows)) continue;
    throw BadFile(0, fmt::format("--why: at the end, no runtime knows the name {}{}", quote(name),
                                 suggestion(name, {known_.begin(), known_.end()})));
  }
}

std::string Questions::graphs(bool dot) const {
  if (!dot) return Json{{"runtimes", graphs_}}.dump(2) + '\n';
  std::string text;
  for (const auto& [runtime, graph] : graphs_) text += to_dot(graph, runtime);
  return text;
}

}  // namespace weft::cli
