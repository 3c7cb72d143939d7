#pragma once

// The words of a scenario file. The parser checks fields against these tables, and the JSON Schema is made
// from them.

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace weft::cli {

enum class Type : std::uint8_t {
  any,
  object,
  schema,
  version,
  text,
  id,
  boolean,
  integer,
  signed_integer,
  milliseconds,
  choice,
  lua,
  texts,
  phases,
  steps,
  expectations,
  boolean_by_name,
  text_by_name,
  lua_by_name,
  value_by_name,
  values_by_name,
  texts_by_name,
  count_by_name,
  event_counts,
  state_by_name,
  runtimes,
  errors,
  number,
  tolerance,
};

struct Field {
  std::string_view name;
  Type type;
  std::string_view description;
  bool required = false;
  std::vector<std::string> choices{};
};

using Fields = std::vector<Field>;

const Fields& top_level_fields();
/// One entry for each kind of step. Its first field is the verb.
const std::vector<Fields>& step_forms();
const Fields& common_step_fields();
const Fields& expectation_fields();
/// The fields of an object that describes an error, and of one that gives a tolerance.
const Fields& error_fields();
const Fields& tolerance_fields();
const std::vector<std::string>& phase_names();
// In the order of their enumerators.
const std::vector<std::string>& lane_policies();
const std::vector<std::string>& event_states();
const std::vector<std::string>& boundary_kinds();
const std::vector<std::string>& transition_states();

}  // namespace weft::cli
