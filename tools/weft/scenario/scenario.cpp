#include "scenario/scenario.hpp"

#include "scenario/claims.hpp"
#include "scenario/counters.hpp"
#include "scenario/field_reader.hpp"
#include "scenario/names.hpp"
#include "scenario/wording.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>

namespace weft::cli {
namespace {

using read::field;
using read::optional_field;
using read::says;

constexpr std::uint64_t max_steps = 2'000'000;

Label read_label(const Source& source) {
  const std::vector<std::string> names = read::texts(source);
  return {names.begin(), names.end()};
}

/// A runtime's name is its user's by default, so both have the limits of an id.
std::string read_runtime(const Source& source) {
  constexpr std::size_t most_bytes = 512;
  std::string name = read::text(source);
  const bool control = std::ranges::any_of(name, [](unsigned char letter) { return letter < ' '; });
  if (name.empty() || name.size() > most_bytes || control)
    read::wrong(source, "a name of 1 to 512 printable bytes");
  return name;
}

std::vector<std::string> read_runtimes(const Source& source) {
  constexpr std::size_t most_runtimes = 1000;
  if (!source.value.is_array()) return {read_runtime(source)};
  if (source.items.empty() || source.items.size() > most_runtimes)
    read::wrong(source, "a runtime, or a list of 1 to 1000");
  std::vector<std::string> names;
  for (const Source& item : source.items) {
    std::string name = read_runtime(item);
    if (std::ranges::find(names, name) != names.end())
      throw BadFile(item.line, fmt::format("'on' has the runtime {} twice", quote(name)));
    names.push_back(std::move(name));
  }
  return names;
}

step::SetGate read_gate(const Source& source, std::string name) {
  return {.name = std::move(name),
          .debounce = optional_field(source, "debounce", read::milliseconds),
          .max_wait = optional_field(source, "max_wait", read::milliseconds),
          .throttle = optional_field(source, "throttle", read::milliseconds)};
}

step::Define read_boundary(const Source& source) {
  Definition made{.kind = NodeKind::boundary, .name = read::name(field(source, "boundary"))};
  const auto kind = std::ranges::find(boundary_kinds(), read::text(field(source, "kind")));
  made.boundary_kind = static_cast<BoundaryKind>(kind - boundary_kinds().begin());
  made.boundary.in = made.in = optional_field(source, "in", read::name).value_or("");
  made.boundary.hidden = optional_field(source, "hidden", read::boolean).value_or(false);
  made.boundary.every = optional_field(source, "every", read::milliseconds).value_or(Duration{});
  made.boundary.phases = optional_field(source, "runs", read::phases).value_or(Phases{});
  if (source.find("runs") != nullptr && *kind != "custom")
    throw BadFile(source.line, "only a custom boundary takes 'runs'");
  if (made.boundary.hidden && *kind != "offscreen")
    throw BadFile(source.line, "only an offscreen boundary can be 'hidden'");
  if ((made.boundary.every > Duration{}) != (*kind == "interval")) {
    throw BadFile(source.line, "an interval boundary needs an 'every' above 0, and no other kind takes one");
  }
  return {std::make_shared<const Definition>(std::move(made))};
}

/// Finds the step's verb, and checks its fields.
const Source& find_verb(const Source& source) {
  if (!source.value.is_object()) read::wrong(source, R"(a step, such as {"set": "x", "value": 1})");
  const Fields* form = nullptr;
  for (const Fields& candidate : step_forms()) {
    const Source* verb = source.find(candidate[0].name);
    if (verb == nullptr) continue;
    if (form != nullptr) {
      throw BadFile(verb->line, fmt::format("a step has one verb, and this has {} and {}",
                                            quote((*form)[0].name), quote(verb->key)));
    }
    form = &candidate;
  }
  if (form != nullptr) {
    read::check_fields(source, fmt::format("the step {}", quote((*form)[0].name)),
                       {form, &common_step_fields()});
    return field(source, (*form)[0].name);
  }
  std::vector<std::string> verbs;
  Fields options = common_step_fields();
  for (const Fields& candidate : step_forms()) {
    verbs.emplace_back(candidate[0].name);
    options.insert(options.end(), candidate.begin(), candidate.end());
  }
  for (const Source& member : source.items) {
    if (std::ranges::find(options, member.key, &Field::name) != options.end()) continue;
    throw BadFile(member.line, quote(member.key) + " is not a step" + suggestion(member.key, verbs));
  }
  throw BadFile(source.line, "this step has no verb; the verbs are " + join(verbs));
}

class Parser {
 public:
  explicit Parser(const Folder& folder) : piece_steps_(folder) {}

  Scenario parse(const Source& root) && {
    if (!root.value.is_object()) read::wrong(root, R"(a scenario: {"scenario": 1, "steps": [...]})");
    const Source* version = root.find("scenario");
    if (version != nullptr && version->value != 1)
      read::wrong(*version, "1, the only version that this weft reads");
    read::check_fields(root, "a scenario", {&top_level_fields()});
    scenario_.title = optional_field(root, "title", read::text).value_or("");
    scenario_.seed = optional_field(root, "seed", read::integer).value_or(1);
    scenario_.audit = optional_field(root, "audit", read::boolean).value_or(false);
    scenario_.lanes = optional_field(root, "lanes", read::lanes).value_or(Lanes::global);
    if (const Source* users = root.find("users")) {
      for (const Source& user : read::members(*users)) scenario_.users[user.key] = read_runtime(user);
    }
    for (const Source& step : read::list(field(root, "steps"))) add_step(step, {.on = {"a"}});
    return std::move(scenario_);
  }

 private:
  /// What a step takes from the repeats round it.
  struct Placing {
    std::vector<std::string> on;
    std::optional<Duration> after{};
  };

  void count_steps(std::uint64_t steps, int line) {
    if (steps > max_steps - steps_)
      throw BadFile(line, fmt::format("the scenario unrolls to more than {} steps", max_steps));
    steps_ += steps;
  }

  void add_step(const Source& written, Placing placing) {
    count_steps(1, written.line);
    // The steps of a repeat wait for its own counter.
    Source source{.value = written.value, .line = written.line};
    for (const Source& member : written.items) {
      source.items.push_back(member.key == "steps" ? Source{.key = member.key, .line = member.line} : member);
    }
    counters_.substitute(source);

    const Source& verb = find_verb(source);
    placing.on = optional_field(source, "on", read_runtimes).value_or(placing.on);
    if (const auto after = optional_field(source, "after", read::milliseconds)) {
      placing.after = *after + placing.after.value_or(Duration{});
      if (*placing.after > std::chrono::years(100))
        throw BadFile(source.line, "the delays add up to over 100 years");
    }
    auto turns = optional_field(source, "turns", read::integer);
    if (turns && source.find("wait") != nullptr)
      throw BadFile(source.line, "a step takes 'wait' or 'turns', not both");
    if (!optional_field(source, "wait", read::boolean).value_or(true)) turns = 0;

    if (verb.key != "repeat") {
      add_on_each(
          {.action = read_action(source, verb), .line = source.line, .turns = turns, .after = placing.after},
          placing.on, source);
      return;
    }
    const std::size_t before = scenario_.steps.size();
    unroll(source, field(written, "steps"), placing);
    if (turns && scenario_.steps.size() > before) scenario_.steps.back().turns = turns;
  }

  void add_on_each(Step step, std::vector<std::string> runtimes, const Source& source) {
    // All runtimes have one clock.
    if (step.as<step::Advance>() != nullptr) runtimes.resize(1);
    count_steps(runtimes.size() - 1, step.line);
    counters_.count_copies(source, runtimes.size() - 1);
    for (std::size_t i = 0; i + 1 < runtimes.size(); ++i) scenario_.steps.emplace_back(step).on = runtimes[i];
    scenario_.steps.emplace_back(std::move(step)).on = runtimes.back();
  }

  void unroll(const Source& repeat, const Source& steps, const Placing& placing) {
    const std::uint64_t times = read::integer(field(repeat, "repeat"));
    const std::string counter = optional_field(repeat, "as", read::text).value_or("i");
    if (counter.empty() || counter.size() > 64 || counter.find_first_of("+-{}$ ") != std::string::npos) {
      read::wrong(field(repeat, "as"), "a short word");
    }
    if (read::list(steps).empty()) return;
    // Refuse at once what can only end in a refusal.
    if (times > max_steps / steps.items.size()) count_steps(max_steps, repeat.line);
    const std::size_t before = scenario_.steps.size();
    counters_.enter(counter);
    // Steps that are repeated no times are still checked.
    for (std::uint64_t i = 0; i < std::max<std::uint64_t>(times, 1); ++i) {
      counters_.next();
      for (const Source& step : steps.items) add_step(step, placing);
    }
    counters_.leave();
    while (times == 0 && scenario_.steps.size() > before) scenario_.steps.pop_back();
  }

  Action read_action(const Source& source, const Source& verb) {
    if (std::optional<step::OnPieces> step = piece_steps_.read(source, verb)) {
      if (scenario_.audit) throw BadFile(source.line, "an audit has no model of pieces or views");
      return *std::move(step);
    }
    const std::string& word = verb.key;
    if (word == "set")
      return step::Write{.address = read::address(verb), .value = field(source, "value").json()};
    if (word == "delete") return step::Write{.address = read::address(verb), .value = std::nullopt};
    if (word == "edit") return step::Edit{bodies_.read(verb)};
    if (word == "transition") return read_transition(source, verb);
    if (word == "cancel") return step::Cancel{read::name(verb)};
    if (word == "pull") return step::Pull{read::address(verb)};
    if (word == "boundary") return read_boundary(source);
    if (word == "hide") return step::Drive{read::name(verb), step::Drive::Order::hide};
    if (word == "show") return step::Drive{read::name(verb), step::Drive::Order::show};
    if (word == "flush") return step::Drive{read::name(verb), step::Drive::Order::flush};
    if (word == "queue")
      return step::Drive{read::name(verb), step::Drive::Order::queue, read::phases(field(source, "runs"))};
    if (word == "compute" || word == "task") return read_definition(source, verb, NodeKind::computation);
    if (word == "effect") return read_definition(source, verb, NodeKind::effect);
    if (word == "handler") return read_definition(source, verb, NodeKind::handler);
    if (word == "retry") return step::Amend{read::name(verb), step::Amend::Verb::retry};
    if (word == "discard") return step::Amend{read::name(verb), step::Amend::Verb::discard};
    if (word == "remove") return step::Remove{read::name(verb)};
    if (word == "advance") return step::Advance{read::milliseconds(verb)};
    if (word == "stop") return step::Stop{says(source, word, "clean")};
    if (word == "standby") return read_standby(source);
    if (word == "start") return read_restart(source);
    if (word == "expect") return step::Expect{read::checks(verb)};
    if (word == "label")
      return step::DeclareLabel{.address = read::address(verb), .label = read_label(field(source, "labels"))};
    if (word == "send") {
      const Source* event = source.find("event");
      return step::Send{.stream = read::name(verb),
                        .event = event == nullptr ? Json() : event->json(),
                        .id = optional_field(source, "id", read::text)};
    }
    if (word != "gate") return read_fault(source, verb);
    step::SetGate gate = read_gate(source, read::name(verb));
    if (!gate.debounce && !gate.max_wait && !gate.throttle) {
      throw BadFile(source.line, "the step 'gate' needs 'debounce', 'max_wait' or 'throttle'");
    }
    return gate;
  }

  [[nodiscard]] step::Standby read_standby(const Source& source) const {
    if (scenario_.audit) throw BadFile(source.line, "the audit cannot follow a store that loses commits");
    return {says(source, "standby", "take over")};
  }

  static Action read_fault(const Source& source, const Source& verb) {
    if (verb.key == "network") {
      const bool hold = says(source, "network", "hold");
      if (!hold && source.find("traffic") != nullptr)
        throw BadFile(source.line, "only a hold takes 'traffic'");
      return step::Network{.hold = hold,
                           .space = optional_field(source, "space", read::space),
                           .traffic = says(source, "traffic", "incoming") ? Simulation::Traffic::incoming
                                                                          : Simulation::Traffic::all};
    }
    if (verb.key == "reject") {
      return step::Reject{.name = read::name(verb),
                          .rejection = says(source, "with", "conflict") ? Simulation::Rejection::conflict
                                                                        : Simulation::Rejection::refusal,
                          .times = optional_field(source, "times", read::integer).value_or(1)};
    }
    const auto call = optional_field(source, "call", read::integer);
    if (call == 0U) read::wrong(field(source, "call"), "1 or more");
    return step::Disconnect{.moment = says(source, "disconnect", "before") ? Simulation::Moment::before
                                                                           : Simulation::Moment::after,
                            .call = call};
  }

  step::Define read_definition(const Source& source, const Source& verb, NodeKind kind) {
    const bool split = source.find("track") != nullptr;
    if (split == (source.find("run") != nullptr))
      throw BadFile(source.line, "an effect needs either 'run' or 'track'");
    Definition made{.kind = kind,
                    .name = read::name(verb),
                    .body = bodies_.read(field(source, split ? "track" : "run")),
                    .split = split};
    if (verb.key == "task")
      made.takes = optional_field(source, "takes", read::milliseconds).value_or(Duration{});
    made.effect.in = made.in = optional_field(source, "in", read::name).value_or("");
    if (made.name != read::text(verb)) scenario_.spellings[made.name] = read::text(verb);
    made.cost = optional_field(source, "cost", read::milliseconds).value_or(Duration{});
    made.gate = changed_gate({}, read_gate(source, made.name));
    if (const Source* writes = source.find("writes")) made.compute.writes = read::addresses(*writes);
    if (const Source* envelope = source.find("envelope")) made.compute.envelope = read::addresses(*envelope);
    if (const Source* reads = source.find("reads")) made.handler.reads = read::addresses(*reads);
    made.effect.phase = says(source, "phase", "render") ? Phase::render : Phase::user;
    made.effect.auto_debounce = optional_field(source, "auto_debounce", read::boolean).value_or(true);
    made.effect.clearance = optional_field(source, "clearance", read_label);
    made.handler.confirmed = optional_field(source, "confirmed", read::boolean).value_or(false);
    return {std::make_shared<const Definition>(std::move(made))};
  }

  step::Transition read_transition(const Source& source, const Source& verb) {
    step::Transition made{.name = read::name(verb),
                          .body = bodies_.read(field(source, "run")),
                          .options = read::transition_options(source)};
    if (made.name != read::text(verb)) scenario_.spellings[made.name] = read::text(verb);
    return made;
  }

  step::Restart read_restart(const Source& source) {
    step::Restart made{.mode = says(source, "start", "resume") ? Start::resume : Start::fresh, .changed = {}};
    if (const Source* changed = source.find("changed")) {
      for (const Source& body : read::members(*changed))
        made.changed.emplace_back(read::name(read::key_of(body)), bodies_.read(body));
    }
    return made;
  }

  Scenario scenario_;
  read::Bodies bodies_;
  PieceStepReader piece_steps_;
  Counters counters_;
  std::uint64_t steps_ = 0;
};

}  // namespace

Scenario load_scenario(const std::string& path, Nodes nodes) {
  return parse_scenario(read_file(path), nodes, std::filesystem::path(path).parent_path());
}

Scenario parse_scenario(std::string_view text, Nodes nodes, const Folder& folder) {
  return read_scenario(parse_source(text), nodes, folder);
}

Scenario read_scenario(const Source& root, Nodes nodes, const Folder& folder) {
  if (const Source* experiment = root.find("experiment"))
    throw BadFile(experiment->line,
                  R"(this is an experiment, for `weft experiment`; a scenario has "scenario": 1)");
  Scenario scenario = Parser(folder).parse(root);
  scenario.nodes = nodes;
  scenario.host_names = check_names(scenario);
  return scenario;
}

}  // namespace weft::cli
