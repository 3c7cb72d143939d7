// Patterns, their builder, and the registry.

#include <weft/pattern.hpp>

#include "messages/data/value_json.hpp"
#include "runtime/patterns/blueprint.hpp"
#include "runtime/patterns/fit.hpp"

namespace weft {

using detail::patterns::quote;

Pattern::Pattern(const Json& pattern)
    : blueprint_(std::make_shared<const detail::patterns::Blueprint>(detail::to_value(pattern))) {}

Pattern Pattern::parse(std::string_view text) {
  std::optional<Pattern> pattern;
  detail::patterns::take_text(text, [&pattern](const Json& json) { pattern.emplace(json); });
  return *std::move(pattern);
}

const std::string& Pattern::name() const { return blueprint_->graphs.front().name; }
Json Pattern::json() const { return detail::to_json(blueprint_->source); }

void Pattern::check_argument(const Json& argument) const {
  detail::patterns::check_written_parts(detail::to_value(argument), *blueprint_->graphs.front().argument,
                                        "argument");
}

Wire Wire::key(std::string_view name) const { return Wire(path_ + detail::patterns::pointer_step(name)); }
Json Wire::as_cell() const { return {{"$", path_}, {"asCell", true}}; }

PatternBuilder::PatternBuilder(std::string name, Json argument_schema)
    : json_({{"pattern", 1}, {"name", std::move(name)}, {"argument", std::move(argument_schema)}}) {}

Wire PatternBuilder::add(const char* section, const std::string& name, Json definition) {
  if (!json_[section].emplace(name, std::move(definition)).second)
    detail::patterns::Field{{}, detail::patterns::pointer_step(section)}.refuse(quote(name) +
                                                                                " is used twice");
  return Wire(name);
}

Wire PatternBuilder::add_list(const char* kind, const std::string& name, const Wire& list, Each each) {
  Json node = {{kind, list}, {"input", std::move(each.input)}};
  if (!each.lift.empty()) node["lift"] = std::move(each.lift);
  if (!each.pattern.empty()) node["pattern"] = std::move(each.pattern);
  return add("nodes", name, std::move(node));
}

Wire PatternBuilder::state(const std::string& name, Json initial) {
  add("state", name, std::move(initial));
  return Wire("state").key(name);
}

Wire PatternBuilder::lift(const std::string& name, std::string implementation, Json input) {
  return add("nodes", name, {{"lift", std::move(implementation)}, {"input", std::move(input)}});
}

Wire PatternBuilder::handler(const std::string& name, std::string implementation, Json input,
                             const std::vector<std::string>& starts) {
  Json node = {{"handler", std::move(implementation)}, {"input", std::move(input)}};
  if (!starts.empty()) node["starts"] = starts;
  return add("nodes", name, std::move(node));
}

Wire PatternBuilder::sub_pattern(const std::string& name, std::string pattern, Json argument) {
  return add("nodes", name, {{"pattern", std::move(pattern)}, {"input", std::move(argument)}});
}

Wire PatternBuilder::map(const std::string& name, const Wire& list, Each each) {
  return add_list("map", name, list, std::move(each));
}
Wire PatternBuilder::filter(const std::string& name, const Wire& list, Each each) {
  return add_list("filter", name, list, std::move(each));
}
Wire PatternBuilder::flat_map(const std::string& name, const Wire& list, Each each) {
  return add_list("flatMap", name, list, std::move(each));
}

Wire PatternBuilder::if_else(const std::string& name, const Wire& condition, Json then, Json otherwise) {
  return add("nodes", name,
             {{"ifElse", condition}, {"then", std::move(then)}, {"else", std::move(otherwise)}});
}

void PatternBuilder::include(const Pattern& pattern) { add("patterns", pattern.name(), pattern.json()); }
void PatternBuilder::lua(const std::string& name, std::string text) {
  add("implementations", name, std::move(text));
}

Pattern PatternBuilder::build(Json result) const {
  Json whole = json_;
  whole["result"] = std::move(result);
  return Pattern(whole);
}

void Registry::add_lua(const std::string& name, std::string text, ImplementationOptions options) {
  insert(name, {{}, std::move(text), std::move(options)});
}

void Registry::insert(const std::string& name, Entry entry) {
  if (!entries_.emplace(name, std::move(entry)).second)
    throw Error(ErrorCode::name_taken,
                std::string("there is already an implementation named ").append(quote(name)));
}

}  // namespace weft
