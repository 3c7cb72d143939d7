#include "simulate/program.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace weft::cli {
namespace {

/// Whatever writes one of these two writes the other.
constexpr const char* pair_check =
    "if get('left') ~= get('pair/right') then error('impossible: a torn pair') end ";

/// Fills in `$1` to `$9`.
std::string fill(std::string text, const Names& words) {
  for (std::size_t at = text.find('$'); at != std::string::npos; at = text.find('$', at)) {
    text.replace(at, 2, words.at(static_cast<std::size_t>(text[at + 1] - '1')));
  }
  return text;
}

std::string number_at(const std::string& address) { return "(get('" + address + "') or 0)"; }

}  // namespace

Program::Program(Dice& dice)
    : dice_(dice),
      gates_(dice.percent(25)),
      transitions_(dice.percent(50)),
      tasks_(dice.percent(transitions_ ? 60 : 30)),
      slow_(transitions_ && dice.percent(40)) {
  if (transitions_) numbers_.emplace_back("left");
  if (dice_.percent(30)) make_boundaries();
  make_computations();
  make_handlers();
}

std::vector<Json> Program::fixtures() {
  std::vector<Json> made = boundaries_;
  if (!transitions_ || dice_.percent(30)) return made;
  // A transition that writes here stays pending for a while, so that more can happen to it.
  made.push_back({{"task", "slow@local"}, {"run", "get('brake@local') return 0"}, {"takes", 50}});
  made.push_back({{"effect", "waiter"}, {"run", "return get('slow@local')"}});
  made.push_back(
      {{"task", "page@local"}, {"run", "return get('tab@local') or 0"}, {"takes", dice_.pick<int>({5, 50})}});
  // Only transitions write the tab, so what is shown must never have the page of another (X2).
  const std::string shows =
      "local tab, page = get('tab@local') or 0, get('page@local') "
      "if page and tab ~= page then error('impossible: the page of another tab') end return {tab, $1}";
  const std::string half = dice_.pick({"track", "run"});
  made.push_back({{"effect", "screen"}, {half, fill(shows, {number_at(dice_.pick(numbers_))})}});
  return made;
}

/// An expression for a number, from a source or from one of those outputs.
std::string Program::term(const Names& outputs) {
  if (!outputs.empty() && dice_.percent(60)) return number_at(dice_.pick(outputs));
  if (dice_.percent(70)) return number_at(dice_.pick(numbers_));
  return dice_.pick({number_at("doc/x"), number_at("doc/in/y"), number_at("ptr/to"), number_at("list/1"),
                     "(len('list') or 0)", "(len('log') or 0)", "#(keys('rows') or {})"});
}

std::string Program::expression(const std::string& form, const Names& outputs, const std::string& name) {
  return fill(form, {term(outputs), term(outputs), term(outputs), name});
}

std::string Program::computation_body(const Names& outputs, const std::string& name) {
  constexpr const char* parent =
      "local sum = $1 for _, k in ipairs(keys('rows') or {}) do compute(k .. '_$4', function() return "
      "(get('rows/' .. k) or 0) + $2 end) sum = sum + get(k .. '_$4') end return sum";
  constexpr const char* capturing_parent =
      "local rate, sum = $1, 0 for _, k in ipairs(keys('rows') or {}) do compute(k .. '_$4', function() "
      "return "
      "(get('rows/' .. k) or 0) * rate + $2 end) sum = sum + get(k .. '_$4') end return sum";
  static const Names forms{"return $1 + $2",
                           "return $1 + $2",
                           "return $1 % 2",
                           "return $1 % 2 == 0 and $2 or $3",
                           "if $1 % 3 > 0 then return $2 end",
                           "if $1 % 2 == 1 then error('odd') end return 1",
                           "local v = $1 if v % 4 == 3 then error('unlucky') end return v + $2",
                           parent,
                           capturing_parent};
  return expression(dice_.pick(forms), outputs, name);
}

Json Program::computation(const std::string& name, const std::string& body) {
  const bool plain = body.find("set(") == std::string::npos && body.find("compute(") == std::string::npos;
  const bool task = tasks_ && plain && dice_.percent(40);
  Json made{{task ? "task" : "compute", name}, {"run", body}};
  if (task) {
    made["takes"] = dice_.pick<int>({0, 5, 50});
    task_names_.push_back(name);
  }
  if (gates_ && dice_.percent(30)) made[dice_.pick({"debounce", "throttle"})] = 50;
  if (slow_ && dice_.percent(50)) made["cost"] = 2;
  return made;
}

void Program::make_boundaries() {
  for (std::size_t i = 0, count = 1 + dice_.below(3); i < count; ++i) {
    const std::string kind =
        dice_.pick({"suspense", "suspense", "offscreen", "offscreen", "manual", "interval", "idle", "error"});
    Json made{{"boundary", fmt::format("b{}", i)}, {"kind", kind}};
    if (i > 0 && dice_.percent(60)) made["in"] = fmt::format("b{}", dice_.below(i));
    if (kind == "interval") made["every"] = 2000;
    if (kind == "offscreen" && dice_.percent(30)) made["hidden"] = true;
    boundaries_.push_back(std::move(made));
  }
}

/// Computations that may read each other, depending on their inputs. Some such cycles never settle.
void Program::make_cycle() {
  static const Names forms{"return math.min($1 + 1, $3 % 4 + 1)",
                           "return math.max($1, $3 % 5)",
                           "return $3 % 2 == 0 and $1 or 3",
                           "return $1 % 2 == 0 and $2 or $3 % 3",
                           "return ($1 + $2 + $3) % 3 // 2",
                           "local v = $1 if v > 2 and $3 % 3 == 0 then error('too much') end return v"};
  Names members{"k0", "k1"};
  if (dice_.percent(50)) members.emplace_back("k2");
  for (const std::string& name : members) {
    Names others = members;
    std::erase(others, name);
    const Names words{number_at(dice_.pick(others)), number_at(dice_.pick(others)), term(outputs_)};
    shared_.push_back({{"compute", name}, {"run", fill(dice_.pick(forms), words)}});
  }
  outputs_.insert(outputs_.end(), members.begin(), members.end());
}

void Program::make_computations() {
  for (std::size_t i = 0, count = 1 + dice_.below(5); i < count; ++i) {
    const bool banked = dice_.percent(12);
    const std::string name = fmt::format("{}c{}", banked ? "bank:" : "", i);
    shared_.push_back(computation(
        name, banked ? expression("return $1 + $2", outputs_, name) : computation_body(outputs_, name)));
    outputs_.push_back(name);
  }
  if (dice_.percent(25)) make_cycle();
  if (dice_.percent(20))
    shared_.push_back(computation("mine@user", "return (get('pref@user') or 0) + " + term(outputs_)));
}

/// Reads every plain source beside the outputs, so that the audit can tell if one of them is stale.
std::string Program::witness(const Names& outputs) {
  std::string reads = transitions_ ? pair_check : "";
  for (const char* source : {"doc", "list", "log", "rows"}) reads += fmt::format("get('{}') ", source);
  for (const std::string& source : numbers_) reads += fmt::format("get('{}') ", source);
  const std::string sum =
      fill("local v = $1 + $2 ", {number_at(dice_.pick(outputs)), number_at(dice_.pick(outputs))});
  return dice_.percent(50) ? reads + sum : sum + reads;
}

void Program::make_handlers() {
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
      {"shift",
       "if (len('list') or 0) > 2 then delete('list/0') set('head', get('list/0')) "
       "else push('list', event) end"},
      {"mark", "set('marks@local/m' .. event, true) set('s1', (" + number_at("s1") + " + 1) % 5)"},
      {"try",
       expression("set('s0', event % 4) local v = $1 set('rows/r' .. event % 3, event) set('tried', v + $2) "
                  "if v % 5 == 4 then error('no good') end return v",
                  outputs_, "")},
      {"shed",
       expression("delete('rows/r' .. event % 3) set('doc/x', event) set('tried', $1 + $2)", outputs_, "")},
      {"ask", std::string(transitions_ ? pair_check : "") + "return " + term(outputs_)},
      {"bank:pay", "set('bank:n', (get('bank:n') or 0) + " + number_at("s1") + " + 1)"},
  };
  const auto add = [&](const std::string& stream, const std::string& body) {
    Json made{{"handler", stream}, {"run", body}};
    if (dice_.percent(12)) made["confirmed"] = true;
    if (dice_.percent(12)) made["reads"] = Json::array({dice_.pick(outputs_)});
    if (dice_.percent(8)) made["cost"] = 10;
    shared_.push_back(std::move(made));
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

std::vector<Json> Program::nodes_for(const std::string& runtime) {
  std::vector<Json> nodes = shared_;
  const std::string& tag = runtime;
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
  for (std::size_t i = shared_.size(); i < nodes.size(); ++i) {
    const std::string name = name_of(nodes[i]);
    if (name.find("@local") == std::string::npos) committers_.push_back(name);
  }
  return nodes;
}

Json Program::effect(const std::string& name, const Names& outputs) {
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
  if (transitions_ && dice_.percent(15)) body = fill("return {pending('t0'), $1}", {term(outputs)});
  const bool pure = body.find("set(") == std::string::npos && body.find("effect(") == std::string::npos;
  made[pure && dice_.percent(boundaries_.empty() && !transitions_ ? 15 : 60) ? "track" : "run"] = body;
  if (!boundaries_.empty() && dice_.percent(70)) made["in"] = dice_.pick(boundaries_)["boundary"];
  if (dice_.percent(20)) made["phase"] = "render";
  if (gates_ && dice_.percent(20)) made["debounce"] = 50;
  return made;
}

std::string Program::name_of(const Json& node) {
  for (const char* verb : {"compute", "task", "effect"}) {
    if (node.contains(verb)) return node.at(verb);
  }
  return node.at("handler");
}

}  // namespace weft::cli
