#include "simulate/piece_generator.hpp"

#include "simulate/dice.hpp"
#include "simulate/shrinker.hpp"

#include <nlohmann/json.hpp>

#include <algorithm>
#include <set>

namespace weft::cli {
namespace {

constexpr const char* adder_text = R"json({
  "nodes": {"total": {"lift": "total", "input": {"$": "argument/list"}}},
  "result": {"total": {"$": "total"}},
  "implementations": {"total": "local sum = 0 for _, n in ipairs(input) do sum = sum + n end return sum"}
})json";

constexpr const char* row_text = R"json({
  "state": {"bumps": 0},
  "nodes": {
    "scaled": {"lift": "scaled", "input": [{"$": "argument/item/n"}, {"$": "argument/factor"}, {"$": "state/bumps"}]},
    "place": {"lift": "place", "input": {"$": "argument/index"}},
    "bump": {"handler": "bump", "input": [{"$": "argument/item/n", "asCell": true}, {"$": "state/bumps", "asCell": true}]}},
  "result": {"scaled": {"$": "scaled"}, "place": {"$": "place"}, "bumps": {"$": "state/bumps"}, "bump": {"$": "bump"},
             "item": {"$": "argument/item"}},
  "implementations": {
    "scaled": "return input[1] * input[2] + input[3]",
    "place": "return input + 1",
    "bump": "for _, cell in ipairs(input) do set(cell, get(cell) + 1) end"}
})json";

constexpr const char* board_text = R"json({
  "state": {"items": [], "kids": [], "handled": {}, "gone": {}, "flag": false},
  "nodes": {
    "rows": {"map": {"$": "state/items"}, "pattern": "row",
             "input": {"item": {"$": "item"}, "index": {"$": "index"}, "factor": {"$": "argument/factor"}}},
    "odd": {"filter": {"$": "rows"}, "lift": "odd", "input": {"$": "item/scaled"}},
    "parts": {"flatMap": {"$": "state/items"}, "lift": "parts", "input": {"$": "item/n"}},
    "sum": {"pattern": "adder", "input": {"list": {"$": "parts"}}},
    "count": {"lift": "count", "input": {"$": "odd"}},
    "pick": {"ifElse": {"$": "state/flag"}, "then": {"$": "sum/total"}, "else": {"$": "count"}},
    "verdict": {"lift": "verdict", "input": {"state": {"$": "state"}, "factor": {"$": "argument/factor"},
                                             "rows": {"$": "rows"}, "pick": {"$": "pick"}}},
    "change": {"handler": "change", "starts": ["row"], "input": {"$": "state", "asCell": true}},
    "shuffle": {"handler": "shuffle", "input": {"$": "state/items", "asCell": true}}},
  "result": {"verdict": {"$": "verdict"}, "rows": {"$": "rows"}, "odd": {"$": "odd"}, "pick": {"$": "pick"},
             "items": {"$": "state/items"},
             "kids": {"$": "state/kids"}, "flag": {"$": "state/flag"}, "change": {"$": "change"}, "shuffle": {"$": "shuffle"}},
  "implementations": {
    "odd": "return input % 2 == 1",
    "parts": "if input % 3 == 1 then return {input, 1} elseif input % 3 == 2 then return input end",
    "count": "return #input",
    "change": [
      "local list, id = input .. '/' .. event.list, event.list .. event.n",
      "local times = input .. '/handled/' .. id .. tostring(event.drop)",
      "set(times, (get(times) or 0) + 1)",
      "if event.drop then",
      "  set(input .. '/gone/' .. id, true)",
      "  for i = len(list) - 1, 0, -1 do",
      "    local at = list .. '/' .. i",
      "    if event.list == 'kids' and get(at .. '/item/id') == id then stop(at) delete(at)",
      "    elseif event.list == 'items' and get(at .. '/id') == id then delete(at) end",
      "  end",
      "elseif not get(input .. '/gone/' .. id) then",
      "  local item = {id = id, n = event.n}",
      "  push(list, link(event.list == 'items' and create(item) or start('row', {item = item, index = 0, factor = 2})))",
      "end"],
    "shuffle": [
      "local items = peek(input)",
      "if #items == 0 or #items > 8 then return end",
      "if event == 'copy' then push(input, get(input .. '/0')) return end",
      "table.insert(items, event == 'repeat' and items[1] or table.remove(items, 1))",
      "set(input, items)"],
    "verdict": [
      "local function check(ok, what) if not ok then error('impossible: ' .. what) end end",
      "local state, ids, distinct, odd, sum = input.state, {}, 0, 0, 0",
      "check(#input.rows == #state.items, 'the number of rows')",
      "for i, item in ipairs(state.items) do",
      "  local row = input.rows[i]",
      "  check(row.item.id == item.id and row.place == i, 'the place of a row')",
      "  check(row.scaled == item.n * input.factor + row.bumps, 'the value of a row')",
      "  odd, sum = odd + row.scaled % 2, sum + ({0, item.n + 1, item.n})[item.n % 3 + 1]",
      "  if not ids[item.id] then ids[item.id], distinct = true, distinct + 1 end",
      "end",
      "check(input.pick == (state.flag and sum or odd), 'the chosen branch')",
      "for _, kid in ipairs(state.kids) do check(kid.scaled == kid.item.n * 2 + kid.bumps, 'a started piece') end",
      "local repeats = 0",
      "for _, times in pairs(state.handled) do repeats = repeats + times - 1 end",
      "return {items = distinct, kids = #state.kids, repeats = repeats}"]}
})json";

class PieceGenerator {
 public:
  explicit PieceGenerator(std::uint64_t seed)
      : dice_(seed), fault_rate_(dice_.below(40)), haste_(dice_.below(60)) {
    if (dice_.percent(40)) runtimes_.emplace_back("c");
  }

  Json steps() && {
    open();
    mark_premises(0);
    for (const std::string& on : runtimes_) {
      if (dice_.percent(70)) add(on, {{"view", "view"}, {"of", dice_.percent(70) ? "b/verdict" : result()}});
    }
    for (std::size_t left = 10 + dice_.below(30); left > 0; --left) {
      const std::string on = dice_.pick(runtimes_);
      if (dice_.percent(fault_rate_)) {
        fault(on);
      } else {
        add(on, work());
        if (dice_.percent(haste_)) steps_.back()["turns"] = dice_.below(30);
      }
    }
    const std::size_t closing = steps_.size();
    close();
    mark_premises(closing);
    return std::move(steps_);
  }

 private:
  void add(const std::string& on, Json step) {
    step["on"] = on;
    steps_.push_back(std::move(step));
  }

  void mark_premises(std::size_t from) {
    for (; from < steps_.size(); ++from) steps_[from]["note"] = premise_note;
  }

  /// Makes them one step of the file, so that shrinking drops all of them or none.
  void add_together(const std::string& on, const Json::array_t& steps) {
    add(on, {{"repeat", 1}, {"steps", steps}});
  }

  void reject(const std::string& on, const std::string& name, const char* with) {
    rejected_.emplace(on, name);
    add(on, {{"reject", name}, {"with", with}});
  }

  void open() {
    Json pattern = Json::parse(board_text);
    pattern["patterns"] = {{"adder", Json::parse(adder_text)}, {"row", Json::parse(row_text)}};
    add("a", {{"pattern", "board"}, {"is", pattern}});
    add("a", {{"pattern", "adder"}, {"is", Json::parse(adder_text)}});
    for (const char* factor : {"k", "far:k"}) add("a", {{"set", factor}, {"value", 1}});
    add("a", {{"set", "terms"}, {"value", {1, 2}}});
    for (const std::string& on : runtimes_) {
      add(on, {{"piece", "t"}, {"of", "adder"}, {"argument", {{"list", Json::array()}}}, {"wait", false}});
      add(on,
          {{"piece", "b"}, {"of", "board"}, {"argument", {{"factor", 1}}}, {"wait", on == runtimes_.back()}});
    }
    add("a", {{"link", "terms"}, {"to", "t/list"}});
  }

  std::string result() {
    return dice_.pick({"b/verdict", "b/rows", "b/odd", "b/pick", "b/kids", "b/rows/0/scaled"});
  }

  Json work() {
    const std::size_t kind = dice_.below(100);
    const std::size_t number = dice_.below(5);
    if (kind < 35) {
      const Json event{
          {"list", dice_.pick({"items", "items", "kids"})}, {"n", number}, {"drop", dice_.percent(25)}};
      changes_.insert(event);
      return change(event);
    }
    if (kind < 50) return {{"post", "b/shuffle"}, {"event", dice_.pick({"turn", "turn", "repeat", "copy"})}};
    if (kind < 65) return {{"post", dice_.pick({"b/rows/0/bump", "b/rows/1/bump", "b/kids/0/bump"})}};
    if (kind < 72) return {{"link", dice_.pick({"k", "far:k", "t/total"})}, {"to", "b/factor"}};
    if (kind < 80) return {{"set", dice_.pick({"k", "far:k", "terms/0"})}, {"value", number}};
    if (kind < 86) return {{"set", "b/flag"}, {"value", number % 2 == 0}};
    if (kind < 92) {
      return {
          {"transition", "t"},
          {"run",
           dice_.pick({"set('k', get('k') + 1)", "set('b/flag', not get('b/flag'))",
                       "local all = get('b/items') all[1], all[#all] = all[#all], all[1] set('b/items', all)",
                       "if len('b/items') % 8 > 0 then push('b/items', get('b/items')[1]) end"})}};
    }
    return {{"pull", dice_.percent(50) ? "b/verdict" : result()}};
  }

  static Json change(const Json& event) {
    return {{"post", "b/change"}, {"event", event}, {"id", event.dump()}};
  }

  /// A row may be gone by the time that its event is sent or handled, and a refusal fails an event.
  static Json expected_errors() {
    return {{"errors_among", {"post", "b.change", "b.shuffle", "b.rows.item.bump", "b.change.piece.bump"}}};
  }

  void fault(const std::string& on) {
    const std::size_t kind = dice_.below(100);
    if (kind < 25) {
      add(on, {{"network", "hold"}, {"traffic", dice_.pick({"all", "incoming"})}});
    } else if (kind < 45) {
      add(on, {{"network", "release"}});
    } else if (kind < 60) {
      reject(on, dice_.pick({"b.change", "b.rows", "b.odd", "b.parts", "b.pick"}), "conflict");
    } else if (kind < 70) {
      reject(on, "b.change", "refusal");
    } else if (kind < 78) {
      add(on, {{"disconnect", dice_.pick({"before", "after"})}});
    } else if (kind < 85) {
      add_together(on, {{{"halt", "b"}, {"wait", false}}, {{"piece", "b"}}});
    } else {
      add_together(on, {{{"stop", dice_.pick({"clean", "crash"})}},
                        {{"expect", expected_errors()}},
                        {{"start", dice_.percent(80) ? "resume" : "fresh"}}});
    }
  }

  /// Withdraws the faults, and delivers every change again, since a crash or a refusal may have lost it.
  void close() {
    // A conflict that was still armed would revert what the last pull computes, and nothing would then need
    // that again.
    for (const auto& [on, name] : rejected_) add(on, {{"reject", name}, {"with", "conflict"}, {"times", 0}});
    for (const std::string& on : runtimes_) add(on, {{"network", "release"}});
    add("a", {{"advance", 12'000}});
    Json verdict{{"items", 0}, {"kids", 0}, {"repeats", 0}};
    for (Json event : changes_) {
      add(dice_.pick(runtimes_), change(event));
      const bool dropped = std::exchange(event["drop"], true) == true || changes_.contains(event);
      Json& count = verdict[event["list"].get<std::string>()];
      count = count.get<int>() + (dropped ? 0 : 1);
    }
    add("a", {{"advance", 12'000}});
    for (const std::string& on : runtimes_) add(on, {{"pull", "b/verdict"}});
    add("a", {{"advance", 12'000}});
    for (const std::string& on : runtimes_) {
      Json claims = expected_errors();
      claims["values"]["b/verdict"] = verdict;
      claims["registered"]["b.change.piece.bump"] = verdict["kids"];
      claims["events"]["b.change"] = {{"waiting", 0}, {"unconfirmed", 0}};
      add(on, {{"expect", claims}});
    }
  }

  Dice dice_;
  std::size_t fault_rate_;
  /// How often a step begins while the last is still among the actors.
  std::size_t haste_;
  std::vector<std::string> runtimes_{"a", "b"};
  std::set<Json> changes_;
  /// The runtime and the name of each rejection so far.
  std::set<std::pair<std::string, std::string>> rejected_;
  Json steps_ = Json::array();
};

}  // namespace

Json generate_piece_scenario(std::uint64_t seed) {
  return {{"scenario", 1},
          {"title", std::string("Pieces, from seed ").append(std::to_string(seed))},
          {"seed", seed},
          {"steps", PieceGenerator(seed).steps()}};
}

}  // namespace weft::cli
