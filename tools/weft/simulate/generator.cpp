#include "simulate/generator.hpp"

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include <algorithm>
#include <array>
#include <random>
#include <string>
#include <vector>

namespace weft::cli {
namespace {

using Names = std::vector<std::string>;

/// The standard distributions differ between libraries, and the order of a call's arguments between
/// compilers, so each draw is plain arithmetic and has a statement or a braced list to itself.
class Dice {
 public:
  explicit Dice(std::uint64_t seed) : engine_(seed) {}
  std::size_t below(std::size_t bound) { return engine_() % bound; }
  bool percent(std::size_t chance) { return below(100) < chance; }
  template <class T = std::string>
  T pick(const std::vector<T>& choices) {
    return choices[below(choices.size())];
  }

 private:
  std::mt19937_64 engine_;
};

/// Fills in `$1` to `$9`.
std::string fill(std::string text, const Names& words) {
  for (std::size_t at = text.find('$'); at != std::string::npos; at = text.find('$', at)) {
    text.replace(at, 2, words.at(static_cast<std::size_t>(text[at + 1] - '1')));
  }
  return text;
}

std::string number_at(const std::string& address) { return "(get('" + address + "') or 0)"; }

/// How often each kind of step is taken, relative to the others.
struct Weights {
  std::size_t write, send, edit, graph, hold, reject, disconnect, stop;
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
  explicit Generator(std::uint64_t seed) : seed_(seed), dice_(seed) {}

  Json generate() && {
    const auto sometimes = [this](std::size_t most) { return dice_.percent(55) ? 1 + dice_.below(most) : 0; };
    weights_ = {.write = 2 + dice_.below(8),
                .send = dice_.below(14),
                .edit = dice_.below(4),
                .graph = sometimes(4),
                .hold = sometimes(6),
                .reject = sometimes(4),
                .disconnect = sometimes(2),
                .stop = sometimes(2)};
    haste_ = dice_.pick<std::size_t>({0, 20, 50, 85});
    gates_ = dice_.percent(25);
    tasks_ = dice_.percent(30);
    if (dice_.percent(30)) make_boundaries();
    Json users = Json::object();
    for (std::size_t i = 0, count = dice_.pick<std::size_t>({2, 2, 2, 3, 3, 4}); i < count; ++i) {
      members_.push_back({.name = std::string(1, static_cast<char>('a' + i))});
      users[members_.back().name] = dice_.pick({"ann", "bob"});
    }
    make_program();
    for (Member& member : members_) {
      for (const Json& boundary : boundaries_) emit(member, boundary, 100);
      const std::size_t late = dice_.below(weights_.graph + 1);
      while (member.undefined.size() > late) define(member, 0);
    }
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
  // The program.

  /// An expression for a number, from a source or from one of those outputs.
  std::string term(const Names& outputs) {
    if (!outputs.empty() && dice_.percent(60)) return number_at(dice_.pick(outputs));
    if (dice_.percent(70)) return number_at(dice_.pick(numbers_));
    return dice_.pick({number_at("doc/x"), number_at("doc/in/y"), number_at("ptr/to"), number_at("list/1"),
                       "(len('list') or 0)", "(len('log') or 0)", "#(keys('rows') or {})"});
  }

  std::string expression(const std::string& form, const Names& outputs, const std::string& name) {
    return fill(form, {term(outputs), term(outputs), term(outputs), name});
  }

  std::string computation_body(const Names& outputs, const std::string& name) {
    constexpr const char* parent =
        "local sum = $1 for _, k in ipairs(keys('rows') or {}) do compute(k .. '_$4', function() return "
        "(get('rows/' .. k) or 0) + $2 end) sum = sum + get(k .. '_$4') end return sum";
    static const Names forms{"return $1 + $2",
                             "return $1 + $2",
                             "return $1 % 2",
                             "return $1 % 2 == 0 and $2 or $3",
                             "if $1 % 3 > 0 then return $2 end",
                             "if $1 % 2 == 1 then error('odd') end return 1",
                             "local v = $1 if v % 4 == 3 then error('unlucky') end return v + $2",
                             parent};
    return expression(dice_.pick(forms), outputs, name);
  }

  Json computation(const std::string& name, const std::string& body) {
    const bool plain = body.find("set(") == std::string::npos && body.find("compute(") == std::string::npos;
    const bool task = tasks_ && plain && dice_.percent(40);
    Json made{{task ? "task" : "compute", name}, {"run", body}};
    if (task) {
      made["takes"] = dice_.pick<int>({0, 5, 50});
      task_names_.push_back(name);
    }
    if (gates_ && dice_.percent(30)) made[dice_.pick({"debounce", "throttle"})] = 50;
    return made;
  }

  void make_boundaries() {
    for (std::size_t i = 0, count = 1 + dice_.below(3); i < count; ++i) {
      const std::string kind = dice_.pick(
          {"suspense", "suspense", "offscreen", "offscreen", "manual", "interval", "idle", "error"});
      Json made{{"boundary", fmt::format("b{}", i)}, {"kind", kind}};
      if (i > 0 && dice_.percent(60)) made["in"] = fmt::format("b{}", dice_.below(i));
      if (kind == "interval") made["every"] = 2000;
      if (kind == "offscreen" && dice_.percent(30)) made["hidden"] = true;
      boundaries_.push_back(std::move(made));
    }
  }

  void make_program() {
    std::vector<Json> shared;
    for (std::size_t i = 0, count = 1 + dice_.below(5); i < count; ++i) {
      const bool banked = dice_.percent(12);
      const std::string name = fmt::format("{}c{}", banked ? "bank:" : "", i);
      shared.push_back(computation(
          name, banked ? expression("return $1 + $2", outputs_, name) : computation_body(outputs_, name)));
      outputs_.push_back(name);
    }
    if (dice_.percent(20))
      shared.push_back(computation("mine@user", "return (get('pref@user') or 0) + " + term(outputs_)));
    make_handlers(shared);
    for (Member& member : members_) {
      member.undefined = shared;
      make_private_nodes(member, shared.size());
    }
  }

  /// Reads every plain source beside the outputs, so that the audit can tell if one of them is stale.
  std::string witness(const Names& outputs) {
    std::string reads;
    for (const char* source : {"doc", "list", "log", "rows"}) reads += fmt::format("get('{}') ", source);
    for (const std::string& source : numbers_) reads += fmt::format("get('{}') ", source);
    const std::string sum =
        fill("local v = $1 + $2 ", {number_at(dice_.pick(outputs)), number_at(dice_.pick(outputs))});
    return dice_.percent(50) ? reads + sum : sum + reads;
  }

  void make_handlers(std::vector<Json>& shared) {
    const std::vector<std::pair<std::string, std::string>> sent_by_hosts{
        {"inc", "set('n', (get('n') or 0) + 1) return get('n')"},
        {"add", "push('log', event)"},
        {"bump", "set('n', (peek('n') or 0) + 1)"},
        {"take",
         "local v = peek('s0') or 0 send('note', event) if v < 1 then error('empty') end set('s0', v - 1)"},
        {"order",
         "set('orders/o' .. event, " + number_at("s1") + ") send('note', event) send('bank:charge', event)"},
        {"snap", witness(outputs_) + "set('snap', v) return v"},
        {"vote", "local at = 'rows/r' .. event % 3 set(at, (get(at) or 0) + 1)"},
        {"shift", "if (len('list') or 0) > 2 then delete('list/0') else push('list', event) end"},
        {"mark", "set('marks@local/m' .. event, true) set('s1', (" + number_at("s1") + " + 1) % 5)"},
        {"ask", "return " + term(outputs_)},
        {"bank:pay", "set('bank:n', (get('bank:n') or 0) + " + number_at("s1") + " + 1)"},
    };
    const auto add = [&](const std::string& stream, const std::string& body) {
      Json made{{"handler", stream}, {"run", body}};
      if (dice_.percent(12)) made["confirmed"] = true;
      if (dice_.percent(12)) made["reads"] = Json::array({dice_.pick(outputs_)});
      if (dice_.percent(8)) made["cost"] = 10;
      shared.push_back(std::move(made));
      committers_.push_back(stream);
    };
    for (std::size_t left = 2 + dice_.below(3); left > 0; --left) {
      const auto [stream, body] = dice_.pick(sent_by_hosts);
      if (std::ranges::find(streams_, stream) != streams_.end()) continue;
      streams_.push_back(stream);
      add(stream, body);
    }
    if (std::ranges::none_of(streams_, [](const auto& name) { return name == "take" || name == "order"; }))
      return;
    add("note",
        dice_.pick({"push('log', -event)", "set('notes/n' .. event, true)", "send('bank:charge', -event)"}));
    add("bank:charge", "push('bank:log', event)");
  }

  void make_private_nodes(Member& member, std::size_t shared) {
    std::vector<Json>& nodes = member.undefined;
    const std::string& tag = member.name;
    Names outputs = outputs_;
    const auto add = [&](const std::string& name, const std::string& body) -> Json& {
      outputs.push_back(name);
      return nodes.emplace_back(computation(name, body));
    };
    if (dice_.percent(50)) add("l0@local", computation_body(outputs, "l0@local"));
    if (dice_.percent(25))
      add("l1@local", expression("local ok, v = pcall(function() return $1 end) return (ok and v or -1) + "
                                 "(get('draft@local') or 0)",
                                 outputs, ""));
    if (dice_.percent(25)) add("own_" + tag, computation_body(outputs_, "own_" + tag));
    if (dice_.percent(15)) {
      add("both_" + tag, expression("set('side_$4', $1) return $2", outputs_, tag))["writes"] =
          Json::array({"side_" + tag});
      outputs.push_back("side_" + tag);
    }
    if (dice_.percent(15)) {
      nodes.push_back(computation("index_" + tag, expression("set('by_$4/k' .. $1 % 3, $2)", outputs_, tag)));
      nodes.back()["envelope"] = Json::array({"by_" + tag});
    }
    if (dice_.percent(6)) {
      nodes.push_back(
          {{"compute", "p@local"}, {"run", "return get('s0') == 2 and (get('q@local') or 0) + 1 or 0"}});
      nodes.push_back({{"compute", "q@local"}, {"run", "return get('p@local')"}});
      nodes.push_back({{"effect", "ring"}, {"run", "return get('q@local')"}});
    }
    if (std::ranges::any_of(nodes, [](const Json& node) { return name_of(node) == "mine@user"; }))
      outputs.emplace_back("mine@user");
    // Where nearly all is live, faults in liveness hide, so some runtimes have no effect.
    for (std::size_t i = 0, count = dice_.below(4); i < count; ++i)
      nodes.push_back(effect(fmt::format("e{}_{}", i, tag), outputs));
    for (std::size_t i = shared; i < nodes.size(); ++i) {
      const std::string name = name_of(nodes[i]);
      if (name.find("@local") == std::string::npos) committers_.push_back(name);
    }
  }

  Json effect(const std::string& name, const Names& outputs) {
    static const Names forms{"return {$1, $2}",
                             "return $1 % 2 == 0 and $2 or $3",
                             "return (pcall(function() return $1 end))",
                             "set('copy_$4', $1)",
                             "set('count_$4@local', (get('count_$4@local') or 0) + 1) return $1",
                             "if $1 % 2 == 0 then effect('in_$4', function() return $2 end) end"};
    Json made{{"effect", name}};
    std::string body =
        dice_.percent(30) ? witness(outputs) + "return v" : expression(dice_.pick(forms), outputs, name);
    if (!task_names_.empty() && dice_.percent(20))
      body = fill("return {pending('$1'), $2}", {dice_.pick(task_names_), term(outputs)});
    const bool pure = body.find("set(") == std::string::npos && body.find("effect(") == std::string::npos;
    made[pure && dice_.percent(boundaries_.empty() ? 15 : 60) ? "track" : "run"] = body;
    if (!boundaries_.empty() && dice_.percent(70)) made["in"] = dice_.pick(boundaries_)["boundary"];
    if (dice_.percent(20)) made["phase"] = "render";
    if (gates_ && dice_.percent(20)) made["debounce"] = 50;
    return made;
  }

  static std::string name_of(const Json& node) {
    for (const char* verb : {"compute", "task", "effect"}) {
      if (node.contains(verb)) return node.at(verb);
    }
    return node.at("handler");
  }

  // The workload and the faults.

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
      if (!name_of(node).starts_with("own_") || !dice_.percent(50)) continue;
      node["run"] = computation_body(outputs_, name_of(node));
      step["changed"][name_of(node)] = node["run"];
    }
    member.running = true;
    emit(member, std::move(step));
  }

  Json write() {
    const std::size_t value = dice_.below(5);
    const std::size_t kind = dice_.below(22);
    // Whoever computes it must put it right (R9).
    if (kind >= 20) return {{"set", dice_.pick(outputs_)}, {"value", value}};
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
    Json step{{"send", dice_.percent(2) ? "nobody" : dice_.pick(streams_)}, {"event", number}};
    if (named) step["id"] = fmt::format("k{}", number);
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
                             "set('doc/x', 4) error('undone')"};
    if (dice_.percent(30)) return {{"pull", dice_.pick(outputs_)}};
    return {{"edit", expression(dice_.pick(forms), outputs_, "")}};
  }

  void change_graph(Member& member) {
    if (!member.undefined.empty() && dice_.percent(65)) return define(member, 100);
    if (member.defined.empty()) return;
    const auto node =
        member.defined.begin() + static_cast<std::ptrdiff_t>(dice_.below(member.defined.size()));
    if (gates_ && !node->contains("handler") && dice_.percent(50)) {
      return emit(member, {{"gate", name_of(*node)}, {"debounce", dice_.pick<int>({0, 30, 200})}});
    }
    emit(member, {{"remove", name_of(*node)}});
    member.undefined.push_back(*node);
    member.defined.erase(node);
  }

  /// Drives a boundary if one can be driven, or else lets time pass, as tasks need.
  Json drive() {
    const Json boundary = boundaries_.empty() ? Json::object() : dice_.pick(boundaries_);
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
    std::string name = kind < 3 ? dice_.pick(outputs_) : dice_.pick(committers_);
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
    Member& member = members_[dice_.below(members_.size())];
    if (!member.running) return start(member);
    const Weights& w = weights_;
    constexpr std::size_t advance = 1;
    std::size_t roll = dice_.below(w.write + w.send + w.edit + w.graph + w.hold + w.reject + w.disconnect +
                                   w.stop + advance);
    const auto rolled = [&roll](std::size_t weight) { return std::exchange(roll, roll - weight) < weight; };
    if ((tasks_ || !boundaries_.empty()) && dice_.percent(20)) {
      emit(member, drive());
    } else if (rolled(w.write)) {
      emit(member, write());
    } else if (rolled(w.send)) {
      emit(member, send());
    } else if (rolled(w.edit)) {
      emit(member, edit());
    } else if (rolled(w.graph)) {
      change_graph(member);
    } else if (rolled(w.hold)) {
      emit(member, network());
    } else if (rolled(w.reject)) {
      emit(member, reject());
    } else if (rolled(w.disconnect)) {
      emit(member, disconnect());
    } else if (rolled(w.stop)) {
      emit(member, {{"stop", dice_.percent(70) ? "crash" : "clean"}});
      member.running = false;
    } else {
      emit(member, {{"advance", dice_.pick<int>({10, 60, 300, 2500})}}, 0);
    }
    if (member.running && !steps_.back().contains("turns") && dice_.percent(20))
      emit(member, {{"expect", {{"consistent", true}}}}, 0);
  }

  std::uint64_t seed_;
  Dice dice_;
  Weights weights_{};
  /// The percentage of steps that do not wait for rest.
  std::size_t haste_ = 0;
  bool gates_ = false;
  bool tasks_ = false;
  Names task_names_;
  /// Every runtime has these from its start.
  std::vector<Json> boundaries_;
  const Names numbers_{"s0", "s1", "n", "bank:n"};
  /// The computations that every runtime has, the streams that hosts send to, and names that may commit.
  Names outputs_, streams_, committers_;
  std::vector<Member> members_;
  Json steps_ = Json::array();
};

}  // namespace

Json generate_scenario(std::uint64_t seed) { return Generator(seed).generate(); }

}  // namespace weft::cli
