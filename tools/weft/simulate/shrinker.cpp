#include "simulate/shrinker.hpp"

#include "scenario/grammar.hpp"

#include <nlohmann/json.hpp>

#include <algorithm>

namespace weft::cli {
namespace {

using Test = std::function<bool(const Json&)>;

/// The verb comes first, as a person would write it.
std::string step_text(Json step) {
  for (const Fields& form : step_forms()) {
    const std::string verb(form[0].name);
    if (!step.contains(verb)) continue;
    const std::string head = "{\"" + verb + "\":" + step[verb].dump();
    step.erase(verb);
    return head + (step.empty() ? "}" : "," + step.dump().substr(1));
  }
  return step.dump();
}

bool is_premise(const Json& step) { return step.value("note", Json()) == premise_note; }

/// The computation or task that a step defines, if any.
std::string defined_by(const Json& step) { return step.value("compute", step.value("task", "")); }

/// The computations that each runtime is left with.
std::map<std::string, std::set<std::string>> computations_of(const Json& scenario) {
  std::map<std::string, std::set<std::string>> found;
  for (const Json& step : scenario.at("steps")) {
    if (step.contains("advance")) continue;
    std::set<std::string>& names = found[step.value("on", "a")];
    if (const std::string name = defined_by(step); !name.empty()) names.insert(name);
    names.erase(step.value("remove", ""));
  }
  return found;
}

/// Whether a runtime has lost a computation that another keeps. The two might then never agree, which would
/// be a failure of its own.
bool splits_code(const Json& scenario, const Json& candidate) {
  auto before = computations_of(scenario);
  const auto after = computations_of(candidate);
  std::set<std::string> kept;
  for (const auto& [runtime, names] : after) kept.insert(names.begin(), names.end());
  for (const auto& [runtime, names] : after) {
    for (const std::string& name : before[runtime]) {
      if (kept.contains(name) && !names.contains(name)) return true;
    }
  }
  return false;
}

bool adopt(Json& scenario, Json candidate, const Test& still_fails) {
  if (candidate == scenario || splits_code(scenario, candidate) || !still_fails(candidate)) return false;
  scenario = std::move(candidate);
  return true;
}

/// Tries the scenario without the steps that `chosen` picks, given each step and its index.
template <class Choice>
bool drop(Json& scenario, const Test& still_fails, const Choice& chosen) {
  Json candidate = scenario;
  Json& kept = candidate["steps"] = Json::array();
  std::ptrdiff_t index = 0;
  for (const Json& step : scenario["steps"]) {
    if (!chosen(step, index++) || is_premise(step)) kept.push_back(step);
  }
  return adopt(scenario, std::move(candidate), still_fails);
}

/// Drops a whole runtime, or a computation from every runtime at once.
bool drop_names(Json& scenario, const Test& still_fails) {
  bool dropped = false;
  for (const auto& [runtime, names] : computations_of(scenario)) {
    dropped |= drop(scenario, still_fails, [&on = runtime](const Json& step, std::ptrdiff_t /*index*/) {
      return step.value("on", "a") == on && !step.contains("advance");
    });
    for (const std::string& name : names) {
      dropped |= drop(scenario, still_fails, [&name](const Json& step, std::ptrdiff_t /*index*/) {
        return defined_by(step) == name || step.value("remove", step.value("gate", "")) == name;
      });
    }
  }
  return dropped;
}

bool drop_steps(Json& scenario, const Test& still_fails) {
  const auto size = [&scenario] { return static_cast<std::ptrdiff_t>(scenario["steps"].size()); };
  bool dropped = false;
  for (std::ptrdiff_t run = size() / 2; run > 0; run = run == 3 ? 2 : run / 2) {
    // Some steps can go only in pairs, such as a stop and a start, so every pair of neighbours is tried.
    for (std::ptrdiff_t end = size(); end > 0; end -= run == 2 ? 1 : run) {
      dropped |= drop(scenario, still_fails, [run, end](const Json& /*step*/, std::ptrdiff_t index) {
        return end - run <= index && index < end;
      });
    }
  }
  return dropped;
}

bool drop_options(Json& scenario, const Test& still_fails) {
  bool dropped = false;
  for (std::size_t i = 0; i < scenario["steps"].size(); ++i) {
    // A scenario of pieces posts each event again at its end, and expects the id to make that a duplicate.
    const char* id = scenario["steps"][i].contains("post") ? "" : "id";
    for (const char* option : {"turns", "times", "cost", "confirmed", "reads", "phase", "debounce",
                               "throttle", "space", "traffic", id, "changed", "priority", "deadline"}) {
      if (!scenario["steps"][i].contains(option) || is_premise(scenario["steps"][i])) continue;
      Json candidate = scenario;
      candidate["steps"][i].erase(option);
      dropped |= adopt(scenario, std::move(candidate), still_fails);
    }
  }
  return dropped;
}

/// A delivery's number changes when earlier sends are dropped.
std::string without_delivery(std::string text) {
  if (const std::size_t mark = text.find(" #"); mark != std::string::npos)
    text.erase(mark, text.find_first_not_of("0123456789", mark + 2) - mark);
  return text;
}

}  // namespace

std::string scenario_text(const Json& scenario) {
  std::string text = "{\n";
  for (const auto& [key, value] : scenario.get_ref<const Json::object_t&>()) {
    if (key != "steps") text += "  " + Json(key).dump() + ": " + value.dump() + ",\n";
  }
  text += "  \"steps\": [";
  const char* separator = "\n    ";
  for (const Json& step : scenario.at("steps")) text += std::exchange(separator, ",\n    ") + step_text(step);
  return text + "\n  ]\n}\n";
}

bool same_failure(const Failure& larger, const Failure& smaller) {
  if (larger.rule != smaller.rule || without_delivery(larger.subject) != without_delivery(smaller.subject))
    return false;
  // The audit names what it found broken, whatever the values. An expectation or an invariant has only its
  // outcome to go by.
  const bool audited = !larger.rule.empty() && larger.rule != "invariant";
  return audited || (larger.expected == smaller.expected && larger.actual == smaller.actual);
}

Json shrink(Json scenario, const Test& still_fails) {
  for (bool smaller = true; smaller;) {
    smaller = drop_names(scenario, still_fails);
    smaller |= drop_steps(scenario, still_fails);
    smaller |= drop_options(scenario, still_fails);
  }
  return scenario;
}

}  // namespace weft::cli
