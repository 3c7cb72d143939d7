#include "replay/narrator.hpp"

#include "scenario/wording.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <ostream>

namespace weft::cli {
namespace {

constexpr std::uint64_t most_repeats_told = 12;
constexpr std::uint64_t most_lines_per_step = 40;

std::string words(const step::Write& write) {
  return write.value ? fmt::format("set {} = {}", write.address.str(), show(*write.value))
                     : "delete " + write.address.str();
}
std::string words(const step::Edit& edit) { return "edit " + quote(edit.body->text); }
std::string words(const step::Transition& transition) {
  return fmt::format("transition {} {}", transition.name, quote(transition.body->text));
}
std::string words(const step::Cancel& cancel) { return "cancel " + cancel.name; }
std::string words(const step::Pull& pull) { return "pull " + pull.address.str(); }
std::string words(const step::Define& define) {
  if (define.definition->takes) return "task " + define.definition->name;
  const NodeKind kind = define.definition->kind;
  return fmt::format("{} {}", kind == NodeKind::computation ? "compute" : to_string(kind),
                     define.definition->name);
}
std::string words(const step::Send& send) {
  return "send " + send.stream.str() + (send.event.is_null() ? "" : " " + show(send.event)) +
         (send.id ? " with id " + quote(*send.id) : "");
}
std::string words(const step::Amend& amend) {
  return (amend.verb == step::Amend::Verb::retry ? "retry " : "discard ") + amend.stream;
}
std::string words(const step::Remove& remove) { return "remove " + remove.name; }
std::string words(const step::SetGate& gate) {
  const auto part = [](const std::string& name, const std::optional<Duration>& time) {
    return time ? ", " + name + " " + show(*time) : "";
  };
  return "gate " + gate.name + part("debounce", gate.debounce) + part("max_wait", gate.max_wait) +
         part("throttle", gate.throttle);
}
std::string words(const step::Drive& drive) {
  if (drive.order == step::Drive::Order::queue) return "change the phases of " + drive.boundary;
  if (drive.order == step::Drive::Order::flush) return "flush " + drive.boundary;
  return (drive.order == step::Drive::Order::hide ? "hide " : "show ") + drive.boundary;
}
std::string words(const step::Advance& advance) { return "advance " + show(advance.duration); }
std::string words(const step::Network& network) {
  return fmt::format("{} {}{}", network.hold ? "hold" : "release",
                     network.traffic == Simulation::Traffic::all ? "the network" : "incoming traffic",
                     network.space ? " of " + *network.space : "");
}
std::string words(const step::Reject& reject) {
  return fmt::format("reject {} of {} with a {}", counted(reject.times, "commit"), reject.name,
                     reject.rejection == Simulation::Rejection::conflict ? "conflict" : "refusal");
}
std::string words(const step::Disconnect& disconnect) {
  return fmt::format("disconnect {} {}", disconnect.moment == Simulation::Moment::before ? "before" : "after",
                     disconnect.call ? fmt::format("store call {}", *disconnect.call) : "the next commit");
}
std::string words(const step::Standby& standby) {
  return standby.takes_over ? "the standby takes over" : "the standby catches up";
}
std::string words(const step::Stop& stop) { return stop.clean ? "stop" : "crash"; }
std::string words(const step::Restart& restart) {
  return restart.mode == Start::resume ? "resume" : "start fresh";
}
std::string words(const step::DeclareLabel& label) {
  return "label " + label.address.str() + " " + show(label.label);
}
std::string words(const step::OnPieces& step) { return words_of(step); }
std::string words(const step::Expect& expect) {
  std::vector<std::string> keys;
  for (const Check& check : expect.checks) {
    if (keys.empty() || keys.back() != check.key) keys.push_back(check.key);
  }
  return "expect " + join(keys);
}

std::string describe(const Step& step) {
  return std::visit([](const auto& action) { return words(action); }, step.action);
}

std::vector<std::string> causes_of(const RunTrace& run) {
  std::vector<std::string> causes(run.causes.size());
  std::ranges::transform(run.causes, causes.begin(), &Address::str);
  return causes;
}

std::string reason(const RunTrace& run, const Record& record) {
  constexpr std::size_t most_causes = 5;
  std::vector<std::string> causes = causes_of(run);
  if (causes.size() > most_causes) {
    causes[most_causes - 1] = fmt::format("and {} more", causes.size() - most_causes + 1);
    causes.resize(most_causes);
  }
  if (!causes.empty()) return " (" + join(causes) + " changed)";
  if (run.kind == NodeKind::handler) return " (for an event)";
  if (run.kind == NodeKind::edit) return "";
  const auto runs = record.runs.find(run.node);
  return runs == record.runs.end() || runs->second == 1 ? " (first run)" : " (no read had changed)";
}

std::string words(const RunSummary::Deed& deed) {
  using Verb = RunSummary::Deed::Verb;
  const std::string address = deed.address.str();
  if (deed.verb == Verb::deleted) return "deleted " + address;
  const std::string value = show(deed.value);
  if (deed.verb == Verb::wrote) return fmt::format("wrote {} = {}", address, value);
  if (deed.verb == Verb::pushed) return fmt::format("pushed {} to {}", value, address);
  return "sent " + address + (deed.value.is_null() ? "" : " " + value);
}

std::vector<std::string> deeds_of(const RunSummary& summary) {
  std::vector<std::string> deeds;
  deeds.reserve(summary.deeds.size());
  for (const RunSummary::Deed& deed : summary.deeds) deeds.push_back(words(deed));
  if (summary.all_deeds > deeds.size())
    deeds.push_back("made " + counted(summary.all_deeds - deeds.size(), "more change"));
  return deeds;
}

/// "a, b and c".
std::string as_sentence(std::vector<std::string> parts) {
  std::string last = std::move(parts.back());
  parts.pop_back();
  return parts.empty() ? last : join(parts) + " and " + last;
}

}  // namespace

Narrator::Narrator(std::ostream& out, const Scenario& scenario)
    : out_(out),
      several_runtimes_(std::ranges::any_of(scenario.steps, [](const Step& step) { return step.on != "a"; })),
      has_pieces_(std::ranges::any_of(
          scenario.steps, [](const Step& step) { return step.as<step::OnPieces>() != nullptr; })) {
  if (!scenario.title.empty()) out_ << printable(scenario.title) << "\n\n";
}

void Narrator::finish_step() {
  if (lines_ > most_lines_per_step)
    out_ << fmt::format("        ... and {} more\n", lines_ - most_lines_per_step);
  lines_ = 0;
}

void Narrator::on_step(At at, const Step& step) {
  finish_step();
  const std::uint64_t times = ++taken_[{step.line, step.action.index()}];
  muted_ = times > most_repeats_told;
  if (times == most_repeats_told + 1)
    out_ << fmt::format("{:4}  ... further steps of this line are not shown\n", step.line);
  if (muted_) return;
  const bool named = several_runtimes_ && step.as<step::Advance>() == nullptr;
  const std::string when = step.after ? "at " + show(at.time) + ": " : "";
  out_ << printable(
              fmt::format("{:4}  {}{}{}", step.line, named ? "[" + step.on + "] " : "", when, describe(step)))
       << '\n';
  time_ = at.time;
}

void Narrator::say(At at, const std::string& text) {
  if (muted_ || ++lines_ > most_lines_per_step) return;
  const std::string who = several_runtimes_ ? "[" + at.participant.name + "] " : "";
  const std::string when = std::exchange(time_, at.time) == at.time ? "" : "at " + show(at.time) + ": ";
  out_ << "        " << printable(who + when + without_hash(text)) << '\n';
}

void Narrator::on_return(At /*at*/, const RunSummary& summary) {
  returned_[without_hash(summary.node)] = summary;
}

void Narrator::on_run(At at, const RunTrace& run) {
  const auto returned = returned_.extract(run.node);
  // A plain write says all in its step.
  if (run.kind == NodeKind::edit && run.node != "edit" &&
      !at.participant.record.transitions.contains(run.node))
    return;
  const Definition* definition = at.participant.roster.node(run.node);
  const bool task = definition != nullptr && definition->takes;
  const char* did = task ? " started" : " ran";
  const std::string where = run.transition.empty() ? "" : " privately, for " + run.transition;
  std::vector<std::string> parts;
  if (returned && !run.error) {
    parts = deeds_of(returned.mapped());
    const std::optional<Json>& result = returned.mapped().result;
    if (run.kind == NodeKind::computation || (result && run.kind != NodeKind::effect))
      parts.push_back((task ? "will give " : "returned ") + (result ? show(*result) : "nothing"));
  }
  const auto seen = seen_.extract(run.node);
  if (seen) parts.push_back("saw " + seen.mapped());
  if (!returned && !seen && !run.error && definition == nullptr) of_pieces_[run.node] = &at.participant;
  parts.insert(parts.begin(),
               run.node + (run.error ? " failed" : did) + where + reason(run, at.participant.record));
  say(at, as_sentence(std::move(parts)));
}

void Narrator::on_accepted(const CommitRecord& commit, Duration time) {
  const auto node = of_pieces_.find(without_hash(commit.node));
  if (node == of_pieces_.end() || commit.writes.empty()) return;
  RunSummary summary{.all_deeds = commit.writes.size()};
  for (const auto& [address, value] : commit.writes) {
    using Verb = RunSummary::Deed::Verb;
    if (summary.deeds.size() == RunSummary::most_deeds) break;
    summary.deeds.push_back({value ? Verb::wrote : Verb::deleted, address, value.value_or(nullptr)});
  }
  say({.participant = *node->second, .time = time}, node->first + " " + as_sentence(deeds_of(summary)));
}

void Narrator::on_result(At at, const std::string& stream, const std::optional<Json>& result) {
  if (result && of_pieces_.contains(without_hash(stream))) say(at, stream + " returned " + show(*result));
}

void Narrator::on_event(At at, const EventTrace& event) {
  const bool known = at.participant.record.deliveries.contains(event.delivery);
  std::string state(to_string(event.state));
  if (event.state == EventState::waiting) state = known ? "queued again" : "queued";
  if (event.state == EventState::unconfirmed) state = "awaits the store";
  if (event.state == EventState::duplicate) state = "is a duplicate";
  if (event.state == EventState::returned) state = "waits in the store again";
  say(at, fmt::format("event {} #{} {}", event.stream, event.delivery, state));
}

void Narrator::on_transition(At at, const TransitionTrace& transition) {
  if (transition.state == TransitionState::pending) return;
  say(at, fmt::format("transition {} {}", transition.name, to_string(transition.state)));
}

void Narrator::on_error(At at, const Error& error) { say(at, std::string("error in ") + error.what()); }
void Narrator::on_seen(At /*at*/, const std::string& effect, const Json& value) {
  seen_[effect] = show(value);
}
void Narrator::on_remark(At at, const std::string& text) { say(at, text); }

}  // namespace weft::cli
