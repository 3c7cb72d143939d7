#include "experiment/settings.hpp"

#include "scenario/wording.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace weft::cli {
namespace {

/// A setting as the file gives it, and where it goes.
struct Given {
  const Source& source;
  const std::vector<Flow>& flows;
  Reading& reading;
  Settings& settings;
};

void set_lanes(const Given& given) { given.settings.lane_policy = {.lanes = read::lanes(given.source)}; }

std::shared_ptr<const Body> read_lane_function(const Given& given) {
  return given.reading.bodies.read(given.source, "local stream, event = event.stream, event.payload; ");
}

void set_lane_key(const Given& given) { given.settings.lane_policy = {.key = read_lane_function(given)}; }

void set_lane_keys(const Given& given) { given.settings.lane_policy = {.keys = read_lane_function(given)}; }

void set_confirmed(const Given& given) {
  const Source& source = given.source;
  std::set<std::string>& streams = given.settings.confirmed.emplace();
  if (!source.value.is_boolean() && !source.value.is_array())
    read::wrong(source, "true, false or a list of streams");
  const auto in_file = [&](const Source& item) { return given.reading.handlers.contains(read::name(item)); };
  if (given.reading.nodes == Nodes::file_and_host &&
      (source.value.is_boolean() || !std::ranges::all_of(source.items, in_file))) {
    throw BadFile(source.line,
                  "'confirmed' can list only the file's own handlers; a host's graph chooses for its "
                  "handlers, and can go by the variant's name");
  }
  if (source.value == true) streams = given.reading.handlers;
  for (const Source& stream : source.items) streams.insert(given.reading.stream(stream));
}

void set_heavy(const Given& given) {
  if (std::ranges::count(given.flows, Flow::Verb::transition, &Flow::verb) == 0) {
    throw BadFile(given.source.line,
                  "'heavy' says how to run the arrivals with a 'transition', and there is none");
  }
  given.settings.heavy_is_urgent = read::text(given.source) == "urgent";
}

void set_runtimes(const Given& given) { given.settings.runtimes = read_count(given.source, 1, max_runtimes); }

void set_latency(const Given& given) {
  const Source& source = given.source;
  std::map<std::string, Distribution>& latency = given.settings.latency;
  latency.clear();
  if (source.value.is_number() || names_a_distribution(source)) {
    latency["*"] = read_distribution(source);
    return;
  }
  if (!source.value.is_object())
    read::wrong(source, R"(milliseconds, or such as {"exponential": 5} or {"main": 5, "*": 40})");
  for (const Source& space : source.items)
    latency[space.key == "*" ? space.key : read::space(read::key_of(space))] = read_distribution(space);
}

void set_load(const Given& given) { given.settings.load = read_factor(given.source); }

void set_zipf(const Given& given) {
  const auto draws_keys = [](const Flow& flow) {
    const auto* drawn = std::get_if<DrawnCalls>(&flow.calls);
    return drawn != nullptr && drawn->keys;
  };
  if (std::ranges::none_of(given.flows, draws_keys))
    throw BadFile(given.source.line, "'zipf' skews the arrivals that have 'keys', and there is none");
  given.settings.zipf = read_skew(given.source);
}

void set_costs(const Given& given) {
  constexpr std::size_t max_costs = 1000;
  if (read::members(given.source).size() > max_costs || names_a_distribution(given.source)) {
    read::wrong(given.source,
                fmt::format(R"(up to {} times by name, such as {{"job": {{"exponential": 5}}}})", max_costs));
  }
  given.settings.costs.clear();
  for (const Source& cost : given.source.items) given.settings.costs[cost.key] = read_distribution(cost);
}

void set_faults(const Given& given) {
  given.settings.faults = read_faults(given.source, given.reading.length);
}

struct SettingRule {
  Field field;
  void (*set)(const Given&);
  /// What the results show if the file does not give it.
  Json otherwise{};
  bool chooses_lanes = false;
};

const std::vector<SettingRule>& setting_rules() {
  static const std::vector<SettingRule> rules{
      {{"lanes", Type::choice, "", !required_field, lane_policies()}, set_lanes, "global", true},
      {{"lane_key", Type::lua, ""}, set_lane_key, nullptr, true},
      {{"lane_keys", Type::lua, ""}, set_lane_keys, nullptr, true},
      {{"confirmed", Type::any, ""}, set_confirmed},
      {{"heavy", Type::choice, "", !required_field, {"transition", "urgent"}}, set_heavy, "transition"},
      {{"runtimes", Type::integer, ""}, set_runtimes, 1},
      {{"latency", Type::any, ""}, set_latency, 0},
      {{"load", Type::any, ""}, set_load, 1},
      {{"zipf", Type::any, ""}, set_zipf},
      {{"costs", Type::any, ""}, set_costs},
      {{"faults", Type::any, ""}, set_faults}};
  return rules;
}

/// Null if no setting has that name.
const SettingRule* rule_named(std::string_view name) {
  const auto found =
      std::ranges::find(setting_rules(), name, [](const SettingRule& rule) { return rule.field.name; });
  return found == setting_rules().end() ? nullptr : &*found;
}

}  // namespace

Settings::Settings() {
  for (const SettingRule& rule : setting_rules()) written[std::string(rule.field.name)] = rule.otherwise;
}

const Fields& setting_fields() {
  static const Fields fields = [] {
    Fields made;
    for (const SettingRule& rule : setting_rules()) made.push_back(rule.field);
    return made;
  }();
  return fields;
}

bool replace_each_other(std::string_view one, std::string_view other) {
  const SettingRule* first = rule_named(one);
  const SettingRule* second = rule_named(other);
  if (first == nullptr || second == nullptr) return false;
  return first == second || (first->chooses_lanes && second->chooses_lanes);
}

void refuse_rival_settings(const Source& object) {
  for (const Source& one : object.items) {
    for (const Source* earlier = object.items.data(); earlier != &one; ++earlier) {
      if (!replace_each_other(one.key, earlier->key)) continue;
      throw BadFile(one.line,
                    fmt::format("{} replaces {}, so give one of them", quote(one.key), quote(earlier->key)));
    }
  }
}

void read_setting(const Source& source, const std::vector<Flow>& flows, Reading& reading,
                  Settings& settings) {
  read::check_fields({.value = Json::object(), .items = {source}}, "a sweep", {&setting_fields()});
  rule_named(source.key)->set({source, flows, reading, settings});
  for (const auto& [name, value] : settings.written.items()) {
    if (replace_each_other(name, source.key)) value = nullptr;
  }
  settings.written[source.key] = source.json();
}

void read_settings(const Source& object, const std::vector<Flow>& flows, Reading& reading,
                   Settings& settings) {
  refuse_rival_settings(object);
  for (const Source& member : object.items) {
    if (rule_named(member.key) != nullptr) read_setting(member, flows, reading, settings);
  }
}

}  // namespace weft::cli
