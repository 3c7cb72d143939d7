#include "scenario/grammar.hpp"
#include "scenario/scenario.hpp"
#include "scenario/source.hpp"

#include <doctest/doctest.h>

#include <filesystem>
#include <fstream>
#include <map>

namespace weft::cli {
namespace {

Json reference(const std::string& name) { return {{"$ref", "#/definitions/" + name}}; }
Json list_of(const Json& item) { return {{"type", "array"}, {"items", item}}; }
Json by_name(const Json& member) { return {{"type", "object"}, {"additionalProperties", member}}; }

struct Form {
  Json schema;
  /// A value of the type, which uses the names that `scenario_with` defines.
  const char* sample;
};

Form form_of(Type type) {
  const Json text{{"type", "string"}};
  const std::map<Type, Form> forms{
      {Type::any, {Json::object(), "null"}},
      {Type::object, {{{"type", "object"}}, "{}"}},
      {Type::schema, {{{"type", Json::array({"object", "boolean"})}}, "true"}},
      {Type::version, {{{"const", 1}}, "1"}},
      {Type::text, {text, R"("n")"}},
      {Type::id, {{{"type", Json::array({"string", "integer"})}}, "7"}},
      {Type::boolean, {{{"type", "boolean"}}, "false"}},
      {Type::integer, {reference("integer"), "2"}},
      {Type::signed_integer,
       {{{"anyOf", Json::array({Json{{"type", "integer"}}, reference("placeholder")})}}, "-2"}},
      {Type::milliseconds, {reference("milliseconds"), "0.5"}},
      {Type::choice, {text, ""}},
      {Type::lua, {reference("lua"), R"(["return 1"])"}},
      {Type::texts, {list_of(text), R"(["n"])"}},
      {Type::phases, {list_of({{"enum", phase_names()}}), R"(["pure"])"}},
      {Type::steps, {list_of(reference("step")), "[]"}},
      {Type::expectations, {reference("expectations"), "{}"}},
      {Type::boolean_by_name, {by_name({{"type", "boolean"}}), R"({"n": true})"}},
      {Type::text_by_name, {by_name(text), R"({"n": "n"})"}},
      {Type::lua_by_name, {by_name(reference("lua")), R"({"n": ""})"}},
      {Type::value_by_name, {{{"type", "object"}}, R"({"n": 1})"}},
      {Type::values_by_name, {by_name({{"type", "array"}}), R"({"n": [1]})"}},
      {Type::texts_by_name, {by_name(list_of(text)), R"({"n": ["n"]})"}},
      {Type::count_by_name, {by_name(reference("count")), R"({"n": {"min": 1}})"}},
      {Type::event_counts, {by_name(reference("events")), R"({"n": {"handled": 1}})"}},
      {Type::state_by_name, {by_name({{"enum", transition_states()}}), R"({"n": "pending"})"}},
      {Type::runtimes, {{{"type", Json::array({"string", "array"})}, {"items", text}}, R"(["n"])"}},
      {Type::errors, {list_of(reference("error")), R"(["n", {"node": "n", "code": "thrown", "text": "n"}])"}},
      {Type::number, {{{"type", "number"}, {"minimum", 0}}, "0.5"}},
      {Type::tolerance, {reference("tolerance"), R"({"absolute": 0.5, "relative": 0.5})"}},
  };
  return forms.at(type);
}

Json schema_of(const Fields& fields) {
  Json schema{{"type", "object"}, {"additionalProperties", false}};
  for (const Field& field : fields) {
    Json& property = schema["properties"][std::string(field.name)] = form_of(field.type).schema;
    if (!field.description.empty()) property["description"] = field.description;
    if (!field.choices.empty()) property["enum"] = field.choices;
    if (field.required) schema["required"].push_back(field.name);
  }
  return schema;
}

Json make_schema() {
  Json schema = schema_of(top_level_fields());
  schema["$schema"] = "http://json-schema.org/draft-07/schema#";
  schema["title"] = "A weft scenario";
  Json& definitions = schema["definitions"] = Json::parse(R"({
    "placeholder": {"type": "string", "pattern": "^\\$\\{[^}]+\\}$"},
    "integer": {"anyOf": [{"type": "integer", "minimum": 0}, {"$ref": "#/definitions/placeholder"}]},
    "milliseconds": {"anyOf": [{"type": "number", "minimum": 0}, {"$ref": "#/definitions/placeholder"}]},
    "lua": {"type": ["string", "array"], "items": {"type": "string"}}
  })");
  definitions["count"]["anyOf"] = {reference("integer"),
                                   schema_of({{"min", Type::integer, ""}, {"max", Type::integer, ""}})};
  definitions["events"] = {{"type", "object"}, {"additionalProperties", false}};
  for (const std::string& state : event_states())
    definitions["events"]["properties"][state] = reference("count");
  definitions["error"]["anyOf"] = {form_of(Type::text).schema, schema_of(error_fields())};
  definitions["tolerance"]["anyOf"] = {form_of(Type::number).schema, schema_of(tolerance_fields())};
  definitions["expectations"] = schema_of(expectation_fields());
  definitions["step"]["properties"] = schema_of(common_step_fields())["properties"];
  for (const Fields& form : step_forms()) {
    Json step = schema_of(form);
    for (const Field& common : common_step_fields()) step["properties"][std::string(common.name)] = true;
    definitions["step"]["oneOf"].push_back(step);
  }
  return schema;
}

Json sample_of(const Field& field) {
  return field.choices.empty() ? Json::parse(form_of(field.type).sample) : Json(field.choices[0]);
}

/// A scenario in which that step can be taken.
Json scenario_with(const Json& step) {
  Json steps = Json::array();
  const char* kind = step.contains("flush") ? "manual" : "offscreen";
  if (step.contains("queue")) kind = "custom";
  steps.push_back({{"boundary", "n"}, {"kind", kind}, {"on", "n"}});
  if (!step.contains("compute") && !step.contains("task") && !step.contains("effect"))
    steps.push_back({{"effect", "n"}, {"run", ""}, {"on", "n"}});
  if (!step.contains("handler")) steps.push_back({{"handler", "n"}, {"run", ""}, {"on", "n"}});
  steps.push_back({{"transition", "n"}, {"run", ""}, {"on", "n"}});
  if (step.contains("start")) steps.push_back({{"stop", "clean"}, {"on", "n"}});
  const bool audit = step.contains("expect");
  if (!audit) steps.insert(steps.begin(), {{{"pattern", "n"}, {"is", Json::object()}}, {{"piece", "n"}}});
  steps.push_back(step);
  return {{"scenario", 1}, {"audit", audit}, {"steps", steps}};
}

/// The parser takes a value of each field's type, and refuses one of another.
template <class Place>
void check_types(const Fields& fields, const Place& place) {
  const std::string patterns = std::filesystem::path(WEFT_SCHEMA).parent_path() / "../examples/patterns";
  for (const Field& field : fields) {
    const std::string name(field.name);
    CAPTURE(name);
    const Json sample = name == "file" ? Json("counter.json") : sample_of(field);
    CHECK_NOTHROW(parse_scenario(place(name, sample).dump(), Nodes::file, patterns));
    if (field.type == Type::any || name == "$schema") continue;
    CHECK_THROWS_AS(
        parse_scenario(
            place(name, field.type == Type::boolean || field.type == Type::schema ? Json(1) : Json(true))
                .dump()),
        BadFile);
  }
}

TEST_CASE("the schema that is shipped is the one that the grammar gives") {
  const Json schema = make_schema();
  std::ofstream(WEFT_NEW_SCHEMA) << schema.dump(2) << '\n';
  INFO("if the grammar has changed, copy " WEFT_NEW_SCHEMA " to " WEFT_SCHEMA);
  CHECK((Json::parse(std::ifstream(WEFT_SCHEMA), nullptr, false) == schema));
}

TEST_CASE("the parser holds each field to the type in the grammar") {
  check_types(top_level_fields(), [](const std::string& name, const Json& value) {
    Json scenario{{"scenario", 1}, {"steps", Json::array()}};
    scenario[name] = value;
    return scenario;
  });
  check_types(expectation_fields(), [](const std::string& name, const Json& value) {
    return scenario_with(
        {{"expect", {{name, value}, {name == "last" ? "values" : "last", {{"n", 1}}}}}, {"on", "n"}});
  });
  for (const Fields& form : step_forms()) {
    const auto place = [&form](const std::string& name, const Json& value) {
      Json step{{"on", "n"}};
      for (const Field& field : form) step[std::string(field.name)] = sample_of(field);
      // Some fields rule others out.
      if (step.contains("pattern")) step.erase(name == "file" ? "is" : "file");
      if (step.contains("effect")) step.erase(name == "track" ? "run" : "track");
      if (step.contains("boundary") && name != "every") step.erase("every");
      if (name == "every") step["kind"] = "interval";
      if (step.contains("boundary") && name != "runs") step.erase("runs");
      if (step.contains("boundary") && name == "runs") step["kind"] = "custom";
      step[name] = value;
      if (step.value("boundary", Json()) == "n") step["boundary"] = "inner";
      return scenario_with(step);
    };
    check_types(form, place);
    check_types(common_step_fields(), place);
  }
}

}  // namespace
}  // namespace weft::cli
