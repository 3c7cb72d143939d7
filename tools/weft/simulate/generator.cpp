#include "simulate/generator.hpp"

#include "simulate/contention.hpp"
#include "simulate/jobs.hpp"
#include "simulate/program.hpp"

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include <algorithm>
#include <string>
#include <vector>

namespace weft::cli {
namespace {

/// How often each kind of step is taken, relative to the others.
struct Weights {
  std::size_t write, send, job, shop, edit, transition, graph, hold, reject, disconnect, stop;
};

struct Member {
  std::string name;
  bool running = true;
  /// Definitions that it has yet to make, or to make again.
  std::vector<Json> undefined{};
  std::vector<Json> defined{};
};

class Generator {
 public:
  explicit Generator(std::uint64_t seed)
      : seed_(seed), dice_(seed), program_(dice_), jobs_(dice_, program_) {}

  Json generate() && {
    const auto sometimes = [this](std::size_t most) { return dice_.percent(55) ? 1 + dice_.below(most) : 0; };
    weights_ = {.write = 2 + dice_.below(8),
                .send = dice_.below(14),
                .job = dice_.percent(60) ? 4 + dice_.below(30) : 0,
                .shop = dice_.percent(50) ? 4 + dice_.below(30) : 0,
                .edit = dice_.below(4),
                .transition = program_.has_transitions() ? 2 + dice_.below(10) : 0,
                .graph = sometimes(4),
                .hold = sometimes(6),
                .reject = sometimes(4),
                .disconnect = sometimes(2),
                .stop = sometimes(4)};
    haste_ = dice_.pick<std::size_t>({0, 20, 50, 85});
    Json users = Json::object();
    for (std::size_t i = 0, count = dice_.pick<std::size_t>({2, 2, 2, 3, 3, 4}); i < count; ++i) {
      members_.push_back({.name = std::string(1, static_cast<char>('a' + i))});
      users[members_.back().name] = dice_.pick({"ann", "bob"});
    }
    for (Member& member : members_) {
      member.undefined = program_.nodes_for(member.name);
      for (const Json& fixture : program_.fixtures()) emit(member, fixture, 100);
      if (weights_.shop != 0) {
        for (const Json& definition : shop_.definitions_for(member.name)) emit(member, definition, 100);
      }
      const std::size_t late = dice_.below(weights_.graph + 1);
      while (member.undefined.size() > late) define(member, 0);
      if (weights_.job == 0) continue;
      for (const Json& definition : jobs_.definitions_for(member.name)) emit(member, definition);
    }
    // Content that has no first result yet holds no transition.
    if (program_.has_transitions() && dice_.percent(70)) emit(members_[0], {{"advance", 60}}, 0);
    for (std::size_t left = 10 + dice_.below(35); left > 0; --left) add_step();
    // Runtimes that differ in a shared computation would never agree.
    for (Member& member : members_) {
      if (!member.running) start(member);
      while (!member.undefined.empty()) define(member, 0);
    }
    return {{"scenario", 1},
            {"title", fmt::format("Seed {}", seed_)},
            {"seed", seed_},
            {"audit", true},
            {"lanes", dice_.pick({"global", "space", "stream"})},
            {"users", users},
            {"steps", std::move(steps_)}};
  }

 private:
  void emit(const Member& member, Json step, std::size_t haste) {
    step["on"] = member.name;
    if (dice_.percent(haste)) step["turns"] = haste == 100 || dice_.percent(30) ? 0 : dice_.below(30);
    steps_.push_back(std::move(step));
  }
  void emit(const Member& member, Json step) { emit(member, std::move(step), haste_); }

  /// Makes a definition that is due, or with `shuffle` percent any one of them.
  void define(Member& member, std::size_t shuffle) {
    if (member.undefined.empty()) return;
    const auto next =
        member.undefined.begin() +
        static_cast<std::ptrdiff_t>(dice_.percent(shuffle) ? dice_.below(member.undefined.size()) : 0);
    emit(member, *next, shuffle == 0 && member.undefined.size() > 1 ? 100 : haste_);
    member.defined.push_back(*next);
    member.undefined.erase(next);
  }

  void start(Member& member) {
    Json step{{"start", dice_.percent(80) ? "resume" : "fresh"}};
    for (Json& node : member.defined) {
      if (!Program::name_of(node).starts_with("own_") || !dice_.percent(50)) continue;
      node["run"] = program_.computation_body(program_.outputs(), Program::name_of(node));
      step["changed"][Program::name_of(node)] = node["run"];
    }
    member.running = true;
    emit(member, std::move(step));
  }

  Json write() {
    const std::size_t value = dice_.below(5);
    const std::size_t kind = dice_.below(22);
    // Whoever computes it must put it right (R9).
    if (kind >= 20) return {{"set", dice_.pick(program_.outputs())}, {"value", value}};
    if (kind < 10) return {{"set", dice_.pick({"s0", "s0", "s1", "s1", "bank:n", "n"})}, {"value", value}};
    if (kind < 14)
      return {{"set", dice_.pick({"doc/x", "doc/in/y", "rows/r0", "rows/r1", "pref@user", "draft@local"})},
              {"value", value}};
    if (kind < 16) return {{"delete", dice_.pick({"s1", "doc", "doc/in", "rows/r0", "rows/r1", "list/0"})}};
    if (kind == 16) return {{"set", "doc"}, {"value", {{"x", value}}}};
    if (kind == 17) return {{"set", "list"}, {"value", Json::array_t(value, value)}};
    if (kind == 18) return {{"label", dice_.pick({"s0", "doc/x"})}, {"labels", Json::array({"secret"})}};
    const Json target{{"id", dice_.pick({"s0", "s1", "n"})}, {"path", Json::array()}};
    return {{"set", "ptr/to"}, {"value", {{"/", {{"link@1", target}}}}}};
  }

  Json send() {
    // A few ids come again and again, on any runtime.
    const bool named = dice_.percent(35);
    const std::size_t number = named ? 1 + dice_.below(4) : 10 + steps_.size();
    Json step{{"send", dice_.percent(2) ? "nobody" : dice_.pick(program_.streams())}, {"event", number}};
    // Now and then an id comes with another's payload.
    if (named) step["id"] = fmt::format("k{}", dice_.percent(15) ? 1 : number);
    return step;
  }

  Json edit() {
    static const Names forms{"set('n', (get('n') or 0) + 1)",
                             "local a, b = get('s0'), get('s1') set('s0', b) set('s1', a)",
                             "set('s1', $1 % 5)",
                             "set('n', (peek('s0') or 0) + (peek('s1') or 0))",
                             "local v = get('s0') set('s0', 9) set('s0', v)",
                             "set('bank:n', $1 % 5)",
                             "if (len('list') or 0) > 1 then set('list/1', $1 % 5) end",
                             "set('s1', ($1 + 1) % 5) set('tried', $2)",
                             "set('doc/x', 4) error('undone')"};
    if (dice_.percent(30)) return {{"pull", dice_.pick(program_.outputs())}};
    return {{"edit", program_.expression(dice_.pick(forms), program_.outputs(), "")}};
  }

  /// A number that no other step writes, so that the audit can tell where it came from.
  [[nodiscard]] std::string token() const {
    return std::to_string(1000 * (steps_.size() + 1) + steps_.size());
  }

  Json transition(const std::string& name) {
    static const Names forms{"set('s0', $4)",
                             "set('s1', $4) set('doc/x', $4)",
                             "set('left', $4) set('pair/right', $4)",
                             "set('left', $4) set('pair/right', $4)",
                             "set('n', (get('n') or 0) + $4)",
                             "set('s1', $1 + $4)",
                             "set('s0', $1 % 5)",
                             "set('doc', {x = $4})",
                             "set('rows/r' .. $4 % 3, $4)",
                             "delete('rows/r0') delete('s1')",
                             "push('log', $4)",
                             "set('draft@local', $4)",
                             "set('s0', $4) error('undone')"};
    const std::size_t kind = dice_.below(10);
    std::string body = program_.expression(dice_.pick(forms), program_.outputs(), token());
    if (kind < 4) body += fmt::format(" set('stamp{0}', {0})", token());
    if (kind == 4) body += fmt::format(" send('{}', {})", dice_.pick(program_.streams()), 10 + steps_.size());
    if (kind == 7) body = fmt::format("set('bank:n', {})", token());
    if (dice_.percent(40)) body += fmt::format(" set('brake@local/k{}', {})", dice_.below(3), token());
    if (kind >= 8) body = fmt::format("set('tab@local', {})", token());
    Json step{{"transition", name}, {"run", body}};
    if (dice_.percent(40)) step["priority"] = dice_.below(3);
    if (dice_.percent(15)) step["deadline"] = dice_.pick<int>({0, 3, 20});
    return step;
  }

  /// Starts or cancels a transition, or gets in the way of one.
  void add_transition_step(const Member& member) {
    if (!transitions_.empty() && dice_.percent(20)) {
      const auto& [runtime, name] =
          transitions_[transitions_.size() - 1 - dice_.below(std::min<std::size_t>(transitions_.size(), 2))];
      const Member& starter = *std::ranges::find(members_, runtime, &Member::name);
      if (!starter.running) return;
      if (dice_.percent(65)) return emit(starter, {{"cancel", name}});
      return emit(starter, {{"reject", name}, {"with", dice_.pick({"conflict", "conflict", "refusal"})}});
    }
    if (dice_.percent(25)) {
      const std::string form =
          dice_.pick({"set('left', $4) set('pair/right', $4)", "set('s0', $4) set('s1', $4)"});
      return emit(member, {{"edit", program_.expression(form, {}, token())}});
    }
    const std::string name = fmt::format("t{}", dice_.percent(35) ? 0 : steps_.size());
    transitions_.emplace_back(member.name, name);
    emit(member, transition(name));
  }

  template <class Workload>
  void add_steps_of(Workload& workload, const Member& member) {
    Names running;
    for (const Member& other : members_) {
      if (other.running) running.push_back(other.name);
    }
    for (const Json& step : workload.steps_for(member.name, running))
      emit(*std::ranges::find(members_, step.at("on").get<std::string>(), &Member::name), step);
  }

  void change_graph(Member& member) {
    if (!member.undefined.empty() && dice_.percent(65)) return define(member, 100);
    if (member.defined.empty()) return;
    const auto node =
        member.defined.begin() + static_cast<std::ptrdiff_t>(dice_.below(member.defined.size()));
    if (program_.has_gates() && !node->contains("handler") && dice_.percent(50)) {
      return emit(member, {{"gate", Program::name_of(*node)}, {"debounce", dice_.pick<int>({0, 30, 200})}});
    }
    emit(member, {{"remove", Program::name_of(*node)}});
    member.undefined.push_back(*node);
    member.defined.erase(node);
  }

  /// Drives a boundary if one can be driven, or else lets time pass, as tasks need.
  Json drive() {
    const Json boundary = program_.boundaries().empty() ? Json::object() : dice_.pick(program_.boundaries());
    const std::string kind = boundary.value("kind", "");
    if (kind == "offscreen") return {{dice_.pick({"hide", "show"}), boundary["boundary"]}};
    if (kind == "manual" || kind == "interval") return {{"flush", boundary["boundary"]}};
    return {{"advance", dice_.pick<int>({5, 30, 60})}};
  }

  Json network() {
    Json step{{"network", dice_.percent(55) ? "hold" : "release"}};
    if (dice_.percent(35)) step["space"] = dice_.pick({"main", "bank"});
    if (step["network"] == "hold" && dice_.percent(35)) step["traffic"] = "incoming";
    return step;
  }

  Json reject() {
    const std::size_t kind = dice_.below(10);
    std::string name = kind < 3 ? dice_.pick(program_.outputs()) : dice_.pick(program_.committers());
    if (kind >= 8) name = dice_.pick({"edit", "set"});
    if (name == "set" || dice_.percent(25)) return {{"reject", name}, {"with", "refusal"}};
    return {{"reject", name}, {"with", "conflict"}, {"times", dice_.pick<int>({1, 1, 2, 4})}};
  }

  Json disconnect() {
    Json step{{"disconnect", dice_.pick({"before", "after", "after"})}};
    if (dice_.percent(50)) step["call"] = 1 + dice_.below(12);
    return step;
  }

  void add_step() {
    // Transitions meet each other, and urgent work, only within a runtime.
    const bool stay = program_.has_transitions() && dice_.percent(50);
    Member& member = members_[stay ? 0 : dice_.below(members_.size())];
    if (!member.running) return start(member);
    const Weights& w = weights_;
    constexpr std::size_t advance = 1;
    std::size_t roll = dice_.below(w.write + w.send + w.job + w.shop + w.edit + w.transition + w.graph +
                                   w.hold + w.reject + w.disconnect + w.stop + advance);
    const auto rolled = [&roll](std::size_t weight) { return std::exchange(roll, roll - weight) < weight; };
    if ((program_.has_tasks() || program_.has_transitions() || !program_.boundaries().empty()) &&
        dice_.percent(20)) {
      emit(member, drive());
    } else if (rolled(w.write)) {
      emit(member, write());
    } else if (rolled(w.send)) {
      emit(member, send());
    } else if (rolled(w.job)) {
      add_steps_of(jobs_, member);
    } else if (rolled(w.shop)) {
      add_steps_of(shop_, member);
    } else if (rolled(w.edit)) {
      emit(member, edit());
    } else if (rolled(w.transition)) {
      add_transition_step(member);
    } else if (rolled(w.graph)) {
      change_graph(member);
    } else if (rolled(w.hold)) {
      emit(member, network());
    } else if (rolled(w.reject)) {
      emit(member, reject());
    } else if (rolled(w.disconnect)) {
      emit(member, disconnect());
    } else if (rolled(w.stop)) {
      emit(member, {{"stop", dice_.percent(55) ? "crash" : "clean"}});
      member.running = false;
    } else {
      emit(member, {{"advance", dice_.pick<int>({10, 60, 300, 2500})}}, 0);
    }
    if (member.running && !steps_.back().contains("turns") && dice_.percent(20))
      emit(member, {{"expect", {{"consistent", true}}}}, 0);
  }

  std::uint64_t seed_;
  Dice dice_;
  Program program_;
  Jobs jobs_;
  Contention shop_{dice_};
  Weights weights_{};
  /// The percentage of steps that do not wait for rest.
  std::size_t haste_ = 0;
  /// The runtime and the name of each transition so far.
  std::vector<std::pair<std::string, std::string>> transitions_;
  std::vector<Member> members_;
  Json steps_ = Json::array();
};

}  // namespace

Json generate_scenario(std::uint64_t seed) { return Generator(seed).generate(); }

}  // namespace weft::cli
