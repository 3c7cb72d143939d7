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

bool adopt(Json& scenario, Json candidate, const Test& still_fails) {
  if (!still_fails(candidate)) return false;
  scenario = std::move(candidate);
  return true;
}

bool drop_steps(Json& scenario, const Test& still_fails) {
  const auto size = [&scenario] { return static_cast<std::ptrdiff_t>(scenario["steps"].size()); };
  bool dropped = false;
  for (std::ptrdiff_t run = size() / 2; run > 0; run /= 2) {
    for (std::ptrdiff_t end = size(); end > 0; end -= run) {
      Json candidate = scenario;
      Json& steps = candidate["steps"];
      steps.erase(steps.begin() + std::max<std::ptrdiff_t>(end - run, 0), steps.begin() + end);
      dropped = adopt(scenario, std::move(candidate), still_fails) || dropped;
    }
  }
  return dropped;
}

bool drop_options(Json& scenario, const Test& still_fails) {
  bool dropped = false;
  for (std::size_t i = 0; i < scenario["steps"].size(); ++i) {
    for (const char* option : {"turns", "times", "cost", "confirmed", "reads", "phase", "debounce",
                               "throttle", "space", "traffic", "id", "changed", "priority", "deadline"}) {
      if (!scenario["steps"][i].contains(option)) continue;
      Json candidate = scenario;
      candidate["steps"][i].erase(option);
      dropped = adopt(scenario, std::move(candidate), still_fails) || dropped;
    }
  }
  return dropped;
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

Json shrink(Json scenario, const Test& still_fails) {
  for (bool smaller = true; smaller;) {
    smaller = drop_steps(scenario, still_fails);
    smaller = drop_options(scenario, still_fails) || smaller;
  }
  return scenario;
}

}  // namespace weft::cli
